# Workers in LSF jobs (untested).
defaults: [_queue]
kind: lsf
