defaults:
  - _nulls
  - _self_

title: "Size of glm_score on nulls that are drawn at random"
generator: {name: "simstudy.generators.nulls:random_null", test: glm_score}
grid:
  family: [gaussian, binomial, poisson]
  shape: [mild, skewed, heavy, discrete]
  covariates: [none, continuous, batches]
  unequal: [false, true]
methods:
  adaptive: {name: glm_score, n_resamples: 999}
  omnibus: {name: glm_score, omnibus: true, n_resamples: 999}
