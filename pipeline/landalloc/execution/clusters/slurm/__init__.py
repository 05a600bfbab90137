"""Workers as SLURM jobs. Only cluster=slurm uses this folder."""
