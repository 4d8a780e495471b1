title: "Means of k groups: the adaptive test against the sum of F and the largest F"
seed: 2021
replicates: 500
alpha: [0.05]
generator: {name: k_samples, n: 60, p: 100, covariance: ar1, pattern: each, signs: mixed}
grid:
  k: [2, 3, 5]
  imbalance: [1, 3]
  alternative:
    - {sparsity: 0.01, signal: 0.9}
    - {sparsity: 0.1, signal: 0.35}
    - {sparsity: 1, signal: 0.115}
methods:
  adaptive: {name: mean_ksamp, n_resamples: 199}
  sum_of_f: {name: sum_of_f, n_resamples: 199}
  largest_f: {name: largest_f, n_resamples: 199}
report:
  caption: Power when each group is shifted in columns of its own.
  rows: [k, imbalance, test]
  columns: [alternative]
  tests: [adaptive, sum_of_f, largest_f]
  highlight: [adaptive]
