"""Scenarios and cells, and the instances and mechanisms that they describe."""
