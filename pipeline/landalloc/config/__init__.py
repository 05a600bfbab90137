"""From Hydra configs and overrides to a frozen grid."""
