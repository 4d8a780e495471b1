defaults:
  - _size
  - _self_

title: "Size of mean_2samp when only the smaller group has correlated columns"
generator: {name: two_samples, n_x: 40, n_y: 10, p: 100, correlation_y: 0.8}
grid:
  data:
    - {shared_y: 0.64, covariance_y: identity}
    - {shared_y: 0, covariance_y: ar1}
methods:
  adaptive: mean_2samp
  omnibus: {name: mean_2samp, omnibus: true, n_resamples: 999}
report:
  tests: [adaptive, omnibus]
