defaults:
  - /generator: study6
  - _self_

title: "Figure 10: power of the score tests in a linear model (Study 6)"
seed: 2021
replicates: 1000
alpha: [0.05]
generator: {n: 500, p: 1000}
# Every panel has its own range of signal. The first cell is the null, which all panels share.
grid:
  alternative:
    - {sparsity: 0, signal: 0}
    - {sparsity: 0.001, signal: 0.08}
    - {sparsity: 0.001, signal: 0.12}
    - {sparsity: 0.001, signal: 0.16}
    - {sparsity: 0.001, signal: 0.2}
    - {sparsity: 0.1, signal: 0.007}
    - {sparsity: 0.1, signal: 0.014}
    - {sparsity: 0.1, signal: 0.021}
    - {sparsity: 0.1, signal: 0.03}
    - {sparsity: 0.3, signal: 0.0025}
    - {sparsity: 0.3, signal: 0.005}
    - {sparsity: 0.3, signal: 0.007}
    - {sparsity: 0.3, signal: 0.01}
    - {sparsity: 0.7, signal: 0.001}
    - {sparsity: 0.7, signal: 0.002}
    - {sparsity: 0.7, signal: 0.003}
    - {sparsity: 0.7, signal: 0.0042}
    - {sparsity: 0.9, signal: 0.0008}
    - {sparsity: 0.9, signal: 0.0016}
    - {sparsity: 0.9, signal: 0.0024}
    - {sparsity: 0.9, signal: 0.0033}
methods:
  u: {name: glm_score, calibration: asymptotic, alternative: two-sided, residualize: false}
report:
  caption: >-
    Power in a linear model with two covariates, where a share s of the tested coefficients
    equals c. The values of c are our choice; those of s are the paper's. adpU combines the
    seven orders by their smallest p-value. All p-values are asymptotic.
  x: signal
  panels: [sparsity]
  null_cell: {sparsity: 0, signal: 0}
  tests: [u.1, u.2, u.3, u.4, u.5, u.6, u.inf, u]
  highlight: [u]
  labels:
    signal: c
    sparsity: s
    u: adpU
    u.1: U(1)
    u.2: U(2)
    u.3: U(3)
    u.4: U(4)
    u.5: U(5)
    u.6: U(6)
    u.inf: U(∞)
