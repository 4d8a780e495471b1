# Workers in PBS jobs (tested only against its documented answers).
defaults: [_queue]
kind: pbs
