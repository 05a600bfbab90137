# @package _global_
# The generated villages behind docs/findings.md.
graph: village
valuation: binary
n: 35
phi: [0.1, 2]
mechanism: [rsd_star, on_ca_rsd_star, ff_ct_rsd_star, promise_rsd, pairs_first]
instances: 30
trials: 20
time_limit: 10
metrics: [envious]
grids:
  # Sparse, middling and dense likes, and real values; with a village's borders, and with few.
  - &main
    graph: [village, {name: random, degree: 1}]
    valuation: [{name: binary, p: [0.05, 0.2, 0.5]}, spatial]
    phi: [0.1, 0.25, 0.5, 0.9, 1.1, 2, 4, 8]
  - <<: *main
    mechanism: [nash_lottery, optimum]
    phi: [0.1, 2, 8]
  - mechanism: [on_ca_rsd_star, ff_ct_rsd_star]
    ties: [random, friend, ranking, first]
  - mechanism: [rsd_star, promise_rsd, nash_lottery]
    friendship: {name: groups, size: 3}
    phi: [0.5, 2]
  # Networks of the size of a school class or two. Their optimum is seldom proven.
  - mechanism: [rsd_star, promise_rsd]
    friendship: small_world
    friend_fraction: 1
    n: 50
    phi: [0.5, 2]
    instances: 5
    trials: 5
