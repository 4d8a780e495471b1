defaults:
  - _one_sample_size
  - _self_

title: "Table 2: size of the one-sample covariance tests, Gamma data"
generator:
  distribution: gamma
