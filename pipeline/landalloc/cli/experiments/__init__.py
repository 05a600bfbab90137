"""The commands that run sweeps, and those that read their runs."""
