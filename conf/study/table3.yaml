defaults:
  - _gaussian_factor
  - _self_

title: "Table 3: one weak factor, Gaussian data, n=80, p=331"
generator:
  n: 80
  p: 331
grid:
  rho: [0, 0.001, 0.002, 0.003, 0.004]
