title: "One-sample means: which order wins as the signal spreads out"
seed: 2021
replicates: 500
alpha: [0.05]
generator: {name: one_sample, n: 50, p: 200}
grid:
  covariance: [identity, ar1]
  distribution: [gaussian, t]
  alternative:
    - {sparsity: 0, signal: 0}
    - {sparsity: 0.01, signal: 0.5}
    - {sparsity: 0.1, signal: 0.22}
    - {sparsity: 0.5, signal: 0.07}
methods:
  u: {name: mean_1samp, n_resamples: 199}
report:
  caption: Size and power of mean_1samp and of each of its orders.
  rows: [covariance, distribution, test]
  columns: [alternative]
  null_cell: {sparsity: 0, signal: 0}
  highlight: [u]
  labels: {u: adaptive, u.1: U(1), u.2: U(2), u.3: U(3), u.4: U(4), u.5: U(5), u.6: U(6), u.inf: U(∞)}
