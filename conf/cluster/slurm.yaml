# Workers in SLURM jobs. _queue.yaml lists the settings.
defaults: [_queue]
kind: slurm
