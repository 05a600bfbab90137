_target_: idea.pairs_first
_bound_: idea.conjecture
