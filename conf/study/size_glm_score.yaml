defaults:
  - _size
  - _self_

title: "Size of glm_score with two covariates"
generator: {name: glm, n: 60, p: 200, correlation: 0.8, df: 10, intercept: -0.5}
grid:
  family: [gaussian, binomial, poisson]
  data:
    - {distribution: gaussian, covariance: identity}
    - {distribution: gamma, covariance: identity}
    - {distribution: multivariate_t, covariance: identity}
    - {distribution: gaussian, covariance: ar1}
methods:
  adaptive: glm_score
  omnibus: {name: glm_score, omnibus: true, n_resamples: 999}
