# Workers in Grid Engine jobs. _queue.yaml lists the settings.
defaults: [_queue]
kind: sge
