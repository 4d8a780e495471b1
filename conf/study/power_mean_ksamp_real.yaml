# Each signal was set, before mean_ksamp saw it, to give the better rival a power near 0.7.
title: "Power of the omnibus for k groups, on real data with added signals"
description: >-
  Give your own table, as generator.file=data.csv generator.drop=[class].
  The sizes and signals suit the 38 leukaemia samples of Golub et al. (1999).
seed: 2021
replicates: 500
alpha: [0.05]
generator: {name: relabel_groups, file: "???", drop: [], p: 200}
grid:
  scenario:
    - {n: [18, 12, 8], pattern: one, sparsity: 0.01, signs: positive, signal: 1.89}
    - {n: [18, 12, 8], pattern: one, sparsity: 0.1, signs: positive, signal: 1.18}
    - {n: [18, 12, 8], pattern: one, sparsity: 0.1, signs: mixed, signal: 1.2}
    - {n: [18, 12, 8], pattern: one, sparsity: 1, signs: positive, signal: 0.42}
    - {n: [18, 12, 8], pattern: one, sparsity: 1, signs: mixed, signal: 0.41}
    - {n: [18, 12, 8], pattern: trend, sparsity: 0.01, signs: positive, signal: 1.86}
    - {n: [18, 12, 8], pattern: trend, sparsity: 0.1, signs: positive, signal: 1.23}
    - {n: [18, 12, 8], pattern: trend, sparsity: 0.1, signs: mixed, signal: 1.25}
    - {n: [18, 12, 8], pattern: trend, sparsity: 1, signs: positive, signal: 0.43}
    - {n: [18, 12, 8], pattern: trend, sparsity: 1, signs: mixed, signal: 0.42}
    - {n: [11, 9, 7, 6, 5], pattern: each, sparsity: 0.01, signs: positive, signal: 1.5}
    - {n: [11, 9, 7, 6, 5], pattern: each, sparsity: 0.1, signs: positive, signal: 0.75}
    - {n: [11, 9, 7, 6, 5], pattern: each, sparsity: 0.1, signs: mixed, signal: 0.71}
    - {n: [11, 9, 7, 6, 5], pattern: each, sparsity: 1, signs: mixed, signal: 0.22}
methods:
  omnibus: {name: mean_ksamp, omnibus: true, n_resamples: 199}
  sum_of_f: {name: sum_of_f, n_resamples: 199}
  largest_f: {name: largest_f, n_resamples: 199}
report:
  rows: [scenario]
  columns: [test]
  tests: [omnibus, sum_of_f, largest_f]
  highlight: [omnibus]
