defaults:
  - /generator: study7
  - _two_sample
  - _self_

title: "Table 11: size of the two-sample covariance tests"
report:
  null_cell: all
