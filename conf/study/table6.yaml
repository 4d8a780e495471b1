defaults:
  - _gaussian_factor
  - _self_

title: "Table 6: one weak factor, Gaussian data, n=40, p=331"
generator:
  n: 40
  p: 331
grid:
  rho: [0, 0.0025, 0.005, 0.01, 0.015, 0.02]
