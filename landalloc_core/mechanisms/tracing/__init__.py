"""Exact answers for a plain function: run it once for every way in which its draws can fall.

The draws of a function form a tree, with a fork at each draw and an allocation at each tip.

path.py        one way through the tree, and how to step to the next
stand_in.py    the `rng` that the function is given, which answers as the path says
built_ins.py   a built-in mechanism's draw as one more fork
walk.py        the whole tree: its size, its tips, and whether they repeat
own_chance.py  the watch on every source of randomness other than `rng`
"""
