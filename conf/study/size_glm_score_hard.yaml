defaults:
  - _size
  - _self_

title: "Size of glm_score with unequal variances, rare events, rare variants and overdispersion"
generator:
  name: glm
  covariance: identity
  family: gaussian
  distribution: gaussian
  frequency: 0.03
  noise: gaussian
  noise_spread: 0
  column_spread: 0
  intercept: 0
  covariate_effects: [0.8, 0.3]
  dispersion: 0
grid:
  model:
    - {n: 60, p: 100, noise_spread: 0.5, column_spread: 0.5}
    - {n: 60, p: 100, noise_spread: 0.5, column_spread: 0.5, noise: exponential}
    - {n: 200, p: 50, distribution: genotype, noise: lognormal}
    - {n: 300, p: 50, distribution: genotype, family: binomial, intercept: -2.5, covariate_effects: [1.5, 0]}
    - {n: 100, p: 100, column_spread: 0.5, family: binomial, intercept: -1.5}
    - {n: 100, p: 100, column_spread: 0.5, family: poisson, intercept: 1, dispersion: 0.5}
    - {n: 200, p: 50, distribution: genotype, family: poisson, dispersion: 1}
    - {n: 300, p: 50, distribution: genotype, family: poisson, intercept: -2.5}
methods:
  adaptive: glm_score
  omnibus: {name: glm_score, omnibus: true, n_resamples: 999}
report:
  rows: [alpha, model]
  columns: [test]
  tests: [adaptive, omnibus]
