# Workers in Grid Engine jobs (untested).
defaults: [_queue]
kind: sge
