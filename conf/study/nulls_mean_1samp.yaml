defaults:
  - _nulls
  - _self_

title: "Size of mean_1samp on nulls that are drawn at random"
generator: {name: "simstudy.generators.nulls:random_null", test: mean_1samp}
grid:
  rows: [few, many]
  shape: [mild, skewed, heavy, discrete]
  dependence: [independent, correlated, sectors]
  unequal: [false, true]
methods:
  adaptive: {name: mean_1samp, n_resamples: 999}
  omnibus: {name: mean_1samp, omnibus: true, n_resamples: 999}
