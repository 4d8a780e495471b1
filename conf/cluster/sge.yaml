# Workers in Grid Engine jobs. The site's names for cores and memory are looked up.
defaults: [_queue]
kind: sge
