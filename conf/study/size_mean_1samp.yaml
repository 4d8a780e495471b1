defaults:
  - _size
  - _self_

title: "Size of mean_1samp"
generator: {name: one_sample, p: 200, correlation: 0.8, df: 10}
grid:
  n: [20, 60]
  data:
    - {distribution: gaussian, covariance: identity}
    - {distribution: gamma, covariance: identity}
    - {distribution: multivariate_t, covariance: identity}
    - {distribution: gaussian, covariance: ar1}
methods:
  adaptive: mean_1samp
  omnibus: {name: mean_1samp, omnibus: true, n_resamples: 999}
