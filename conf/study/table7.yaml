defaults:
  - _gaussian_factor
  - _self_

title: "Table 7: one weak factor, Gaussian data, n=80, p=159"
generator:
  n: 80
  p: 159
grid:
  rho: [0, 0.0025, 0.005, 0.01, 0.015, 0.02]
