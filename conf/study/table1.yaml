defaults:
  - _one_sample_size
  - _self_

title: "Table 1: size of the one-sample covariance tests, Gaussian data"
generator:
  distribution: gaussian
