defaults:
  - _nulls
  - _self_

title: "Size of mean_ksamp on nulls that are drawn at random"
generator: {name: "simstudy.generators.nulls:random_null", test: mean_ksamp}
grid:
  rows: [few, many]
  shape: [mild, skewed, heavy, discrete]
  covariates: [none, continuous, batches]
  unequal: [false, true]
methods:
  adaptive: {name: mean_ksamp, n_resamples: 999}
  omnibus: {name: mean_ksamp, omnibus: true, n_resamples: 999}
