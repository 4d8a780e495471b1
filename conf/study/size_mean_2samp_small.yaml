defaults:
  - _size
  - _self_

title: "Size of mean_2samp when one group is small, and three times as spread as the other"
generator: {name: two_samples, p: 100, scale_y: 3, correlation: 0.8}
grid:
  data:
    - {n_x: 30, n_y: 8, distribution: gaussian, covariance: identity}
    - {n_x: 30, n_y: 8, distribution: exponential, covariance: identity}
    - {n_x: 30, n_y: 8, distribution: gaussian, covariance: ar1}
    - {n_x: 8, n_y: 30, distribution: gaussian, covariance: identity}
methods:
  adaptive: mean_2samp
  omnibus: {name: mean_2samp, omnibus: true, n_resamples: 999}
