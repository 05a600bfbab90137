# The share of agents who get one of their k best plots.
_target_: mine.top
k: 3
