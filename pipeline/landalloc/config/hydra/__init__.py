"""Hydra's idioms: defaults lists, overrides and `${...}`. `compose` is the way in."""
