# What `landalloc worst-case` lays over config.yaml. A list is an axis.
n: 5
phi: [0.1, 2]
graph: any               # or a plot graph to hold the search to
budget: 1500             # candidates tried in each restart
restarts: 6
start: mixed             # random, families, grown or exhaustive; mixed takes the first three in turn
trials: 100000           # fresh trials for a winner too large for the exact expectation
