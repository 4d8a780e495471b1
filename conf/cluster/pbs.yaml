# Workers in PBS jobs (untested).
defaults: [_queue]
kind: pbs
