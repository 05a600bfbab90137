# One network: a ring of near friends, with a few far ones (Watts and Strogatz).
reach: 2             # friends on each side of her in the ring
rewired: 0.1         # chance that a friend is a random one
asymmetry: 0         # each weight is uniform in φ × (1 ± this)
similarity: 0        # chance that friends share a plot's value
