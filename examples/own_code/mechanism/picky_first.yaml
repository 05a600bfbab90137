# Those who like few plots go first.
_target_: mine.picky_first
noise: 0.5
