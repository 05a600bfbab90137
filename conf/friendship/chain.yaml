# Chains in which each is friends with the one before her and the one after.
size: null           # agents in a chain; unset for one long chain
asymmetry: 0         # each weight is uniform in φ × (1 ± this)
similarity: 0        # chance that friends share a plot's value
