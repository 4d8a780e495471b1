defaults:
  - /generator: study8
  - _two_sample
  - _self_

title: "Table 13: two-sample covariance power, Model 2 (sparse)"
generator:
  model: sparse
