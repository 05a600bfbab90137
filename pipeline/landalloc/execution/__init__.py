"""How tasks get run: clusters, task sizes, supervised processes and progress."""
