defaults:
  - _size
  - _self_

title: "Size of cov_1samp on multivariate t data, whose columns are uncorrelated but dependent"
generator: {name: one_sample, p: 400, distribution: multivariate_t, df: 10}
grid:
  n: [40, 100]
methods:
  adaptive: cov_1samp
