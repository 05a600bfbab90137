_target_: idea.pairs_ahead
_bound_: idea.conjecture
