defaults:
  - _size
  - _self_

title: "Size of mean_2samp with unequal groups"
generator: {name: two_samples, p: 200, correlation: 0.8, df: 10}
grid:
  groups: [{n_x: 30, n_y: 15}, {n_x: 60, n_y: 40}]
  data:
    - {distribution: gaussian, covariance: identity}
    - {distribution: gamma, covariance: identity}
    - {distribution: multivariate_t, covariance: identity}
    - {distribution: gaussian, covariance: ar1}
methods:
  adaptive: mean_2samp
  omnibus: {name: mean_2samp, omnibus: true, n_resamples: 999}
