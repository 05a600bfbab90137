"""The optimum as a set partitioning, for pairs and small circles of friends. Start at `model`."""
