# The default sweep. A list is an axis; on the command line, write n=20,35 or phi=range(0,2,0.5).
family: generated        # or one of the paper's instances, in place of the next three
graph: [path, star, grid, village]
valuation: binary
friendship: pairs
n: [20, 35]              # agents
spare_plots: 0           # plots beyond n
friend_fraction: 0.8     # share of agents who have a friend
phi: [0.5, 2]            # what living next to a friend is worth
mechanism: [on_ca_rsd_star, ff_ct_rsd_star]
ties: random             # random, ranking, first or friend
instances: 50            # replicates of each scenario
trials: 2000             # trials on each instance, or exact, or auto
precision: 0.005         # with trials=auto: the standard error wanted on each ratio
max_trials: 100000       # with trials=auto: the most that a row may take
seed: 1

# These hold for the whole run.
cluster: local
time_limit: 60           # seconds for each optimum, and each Nash lottery; null for none
cell_timeout: 600        # seconds without progress before a row fails
fail_fast: false         # stop at the first failed row
keep_trials: false       # also store one row a trial
metrics: []              # also measure these, such as envious, blocking_pairs and rank
audit: false             # also record Pareto optimality and manipulability
audit_trials: 20         # trials on each instance that the Pareto audit checks
claims: false            # also try every claim of the paper
