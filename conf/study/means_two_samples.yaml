title: "Two-sample means: the adaptive test against five earlier ones"
seed: 2021
replicates: 500
alpha: [0.05]
generator: {name: two_samples, n_x: 30, n_y: 50, p: 200}
grid:
  noise:
    - {covariance: identity, distribution: gaussian}
    - {covariance: ar1, distribution: gaussian}
    - {covariance: banded, distribution: gamma}
    - {covariance: block, distribution: t}
  alternative:
    - {sparsity: 0, signal: 0}
    - {sparsity: 0.01, signal: 0.85}
    - {sparsity: 0.1, signal: 0.36}
    - {sparsity: 0.5, signal: 0.13}
methods:
  u: {name: mean_2samp, n_resamples: 199}
  aspu: {name: aspu, n_resamples: 199}
  bs: bai_saranadasa
  sd: srivastava_du
  cq: chen_qin
  clx: cai_liu_xia_mean
report:
  caption: Size and power of mean_2samp and of five earlier tests.
  rows: [noise, test]
  columns: [alternative]
  tests: [u, u.1, u.2, u.inf, aspu, bs, sd, cq, clx]
  null_cell: {sparsity: 0, signal: 0}
  highlight: [u]
  labels:
    u: adaptive
    u.1: U(1)
    u.2: U(2)
    u.inf: U(∞)
    aspu: aSPU
    bs: Bai–Saranadasa
    sd: Srivastava–Du
    cq: Chen–Qin
    clx: Cai–Liu–Xia
