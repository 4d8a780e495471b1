# Workers in LSF jobs (tested only against its documented answers).
defaults: [_queue]
kind: lsf
