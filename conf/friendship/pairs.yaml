# One friend each.
asymmetry: 0         # each weight is uniform in φ × (1 ± this)
similarity: 0        # chance that friends share a plot's value
