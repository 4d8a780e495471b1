defaults:
  - _size
  - _self_

title: "Size of mean_1samp on log-normal columns"
generator: {name: one_sample, n: 30, p: 100, distribution: lognormal}
methods:
  adaptive: mean_1samp
  omnibus: {name: mean_1samp, omnibus: true, n_resamples: 999}
report:
  tests: [adaptive, omnibus]
