defaults:
  - /generator: study8
  - _two_sample
  - _self_

title: "Table 12: two-sample covariance power, Model 1 (faint)"
generator:
  model: faint
