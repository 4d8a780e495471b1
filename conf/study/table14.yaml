defaults:
  - /generator: study8
  - _two_sample
  - _self_

title: "Table 14: two-sample covariance power, Model 3 (faint and sparse)"
generator:
  model: moderate
