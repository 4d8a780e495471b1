defaults:
  - _size
  - _self_

title: "Size of glm_score with eight batches of eight, some of which have one outcome only"
description: The batches' risks run evenly from 0.15 to 0.85.
generator:
  name: glm
  n: 64
  p: 100
  family: binomial
  n_covariates: 0
  batch_effects: [-1.735, -1.099, -0.619, -0.201, 0.201, 0.619, 1.099, 1.735]
methods:
  adaptive: glm_score
  omnibus: {name: glm_score, omnibus: true, n_resamples: 999}
report:
  tests: [adaptive, omnibus]
