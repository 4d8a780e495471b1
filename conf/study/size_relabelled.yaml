defaults:
  - _size
  - _self_

title: "Size of the two-sample tests on random relabellings of real data"
description: Give your own table and its column of groups, as generator.file=data.csv generator.group=class.
generator: {name: relabel, file: "???", group: "???", p: 600}
methods:
  mean: mean_2samp
  covariance: cov_2samp
  omnibus: {name: mean_2samp, omnibus: true, n_resamples: 999}
