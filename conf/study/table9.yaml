defaults:
  - _one_factor
  - _self_

title: "Table 9: one weak factor, standardised Gamma data, n=80, p=159"
generator:
  n: 80
  p: 159
  distribution: gamma
  standardize: innovations
grid:
  rho: [0, 0.0005, 0.001, 0.002, 0.003, 0.004]
