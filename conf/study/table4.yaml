defaults:
  - _one_factor
  - _self_

title: "Table 4: one weak factor, Gamma data, n=80, p=159"
generator:
  n: 80
  p: 159  # The published caption says 331, but its numbers are those of 159.
  distribution: gamma
grid:
  rho: [0, 0.001, 0.002, 0.003, 0.004]
