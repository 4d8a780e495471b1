# Workers in PBS jobs. _queue.yaml lists the settings.
defaults: [_queue]
kind: pbs
