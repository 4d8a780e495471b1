defaults:
  - _omnibus_power
  - _self_

title: "Power of the omnibus for two means, on synthetic data"
generator: {name: two_samples, n_x: 20, n_y: 20, p: 200, covariance: identity, correlation: 0.8, unit_spread: 0}
grid:
  scenario:
    - {sparsity: 0.01, signal: 1.2, signs: positive}
    - {sparsity: 0.5, signal: 0.16, signs: positive}
    - {sparsity: 0.5, signal: 0.22, signs: mixed}
    - {sparsity: 0.01, signal: 1.1, signs: positive, covariance: ar1}
    - {sparsity: 0.5, signal: 0.27, signs: mixed, covariance: ar1}
    - {sparsity: 0.1, signal: 0.62, signs: positive, covariance: block, correlation: 0.5, unit_spread: 0.5}
    - {sparsity: 0.05, signal: 0.67, signs: mixed, unit_spread: 0.5}
