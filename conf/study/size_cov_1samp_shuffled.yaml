defaults:
  - _size
  - _self_

title: "Size of cov_1samp far into its tail, on real columns that are each shuffled"
description: Give your own table, and any column of labels, as generator.file=data.csv generator.drop=class.
replicates: 10000
alpha: [0.001, 0.01, 0.05]
generator: {name: resample_rows, file: "???", shuffled: 1}
grid:
  p: [150]
methods:
  adaptive: cov_1samp
