defaults:
  - _gaussian_factor
  - _self_

title: "Table 5: one weak factor, Gaussian data, n=40, p=159"
generator:
  n: 40
  p: 159
grid:
  rho: [0, 0.0005, 0.001, 0.0015, 0.002, 0.0025]
