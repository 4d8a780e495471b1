defaults:
  - _size
  - _self_

title: "Size of cov_2samp when the groups have one covariance, and may differ in shape"
generator: {name: two_samples, n_x: 40, n_y: 20, p: 30, df: 5}
grid:
  shapes:
    - {distribution: gaussian, distribution_y: exponential}
    - {distribution: exponential, distribution_y: gaussian}
    - {distribution: gaussian, distribution_y: t}
    - {distribution: gaussian, distribution_y: gaussian}
    - {distribution: exponential, distribution_y: exponential}
methods:
  adaptive: cov_2samp
