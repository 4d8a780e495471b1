defaults:
  - _size
  - _self_

title: "Size of mean_2samp with unequal groups and unequal covariances"
generator: {name: two_samples, p: 200, scale_y: 2, correlation_y: 0.8}
grid:
  groups: [{n_x: 40, n_y: 20}, {n_x: 20, n_y: 40}]
  data:
    - {distribution: gaussian, covariance_y: identity}
    - {distribution: gamma, covariance_y: identity}
    - {distribution: gaussian, covariance_y: ar1}
methods:
  adaptive: mean_2samp
  omnibus: {name: mean_2samp, omnibus: true, n_resamples: 999}
