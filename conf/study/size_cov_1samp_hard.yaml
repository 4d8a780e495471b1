defaults:
  - _size
  - _self_

title: "Size of cov_1samp on heavy-tailed, skewed and discrete data"
alpha: [0.001, 0.01, 0.05]
generator: {name: one_sample, df: 5, frequency: 0.05}
grid:
  data:
    - {n: 60, p: 100, distribution: multivariate_t}
    - {n: 50, p: 200, distribution: lognormal}
    - {n: 25, p: 60, distribution: multivariate_t}
    - {n: 40, p: 50, distribution: t}
    - {n: 40, p: 50, distribution: exponential}
methods:
  adaptive: cov_1samp
