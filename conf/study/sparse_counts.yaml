title: "Sparse counts: the adaptive test against Pearson's, Tarone's and Nass's"
seed: 2021
replicates: 1000
alpha: [0.05]
generator: {name: binomial_groups}
grid:
  n: [10, 1..40]
  k: [50, 200, 1000]
  pi: [0.1, 0.01, 0.002]
  alternative:
    - {sparsity: 0, theta: 0}
    - {sparsity: 0.02, theta: 3}
    - {sparsity: 0.3, theta: 1.2}
methods:
  u: {name: proportions_ksamp, n_resamples: 199}
  pearson: pearson_chi2
  tarone: tarone
  nass: nass
report:
  caption: >-
    Size and power for k groups of 10 trials, or of 1 to 40, with probability π, of which a share has its
    log-odds raised by θ.
  rows: [n, pi, k]
  columns: [alternative, test]
  tests: [u, pearson, tarone, nass]
  null_cell: {sparsity: 0, theta: 0}
  highlight: [u]
  labels: {pi: π, theta: θ, u: adaptive, pearson: Pearson, tarone: Tarone, nass: Nass}
