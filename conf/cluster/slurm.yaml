# Workers in SLURM jobs.
defaults: [_queue]
kind: slurm
