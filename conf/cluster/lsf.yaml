# Workers in LSF jobs. _queue.yaml lists the settings.
defaults: [_queue]
kind: lsf
