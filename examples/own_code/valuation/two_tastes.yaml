# Two camps, each wanting half of the plots.
_target_: mine.two_tastes
share: 0.7
