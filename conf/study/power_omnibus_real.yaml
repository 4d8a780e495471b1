defaults:
  - _omnibus_power
  - _self_

title: "Power of the omnibus for two means, on real data"
description: >-
  Give your own table and its column of groups, as generator.file=data.csv generator.group=class.
  The sizes and signals suit the 27 + 11 leukaemia samples of Golub et al. (1999).
generator:
  name: resample_groups
  file: "???"
  group: "???"
  n_x: 27
  n_y: 11
  p: 200
  sparsity: 0
  signal: 0
  signs: positive
grid:
  scenario:
    - {labels: random, sparsity: 0.01, signal: 1.4}
    - {labels: random, sparsity: 0.1, signal: 0.67}
    - {labels: random, sparsity: 0.1, signal: 0.72, signs: mixed}
    - {labels: random, sparsity: 1, signal: 0.087}
    - {labels: random, sparsity: 1, signal: 0.22, signs: mixed}
    - {labels: real, n_x: 10, n_y: 8, p: 3}
    - {labels: real, n_x: 5, n_y: 5, p: 30}
    - {labels: real, n_x: 6, n_y: 4, p: 100}
