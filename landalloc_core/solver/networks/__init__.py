"""The optimum for a whole network of friends. Start at `route`."""
