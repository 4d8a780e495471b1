defaults:
  - _size
  - _self_

title: "Size of mean_ksamp with unequal groups, a confounder and unequal spreads"
generator: {name: k_samples, n: [24, 12, 6], p: 100, covariance: ar1, distribution: gamma}
grid:
  setting:
    - {spread: 1, confounding: null}
    - {spread: 1, confounding: 1}
    - {spread: 2, confounding: 1}
methods:
  adaptive: {name: mean_ksamp, n_resamples: 999}
  omnibus: {name: mean_ksamp, omnibus: true, n_resamples: 999}
report:
  tests: [adaptive, omnibus]
