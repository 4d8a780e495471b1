defaults:
  - _nulls
  - _self_

title: "Size of mean_2samp on nulls that are drawn at random"
generator: {name: "simstudy.generators.nulls:random_null", test: mean_2samp}
grid:
  rows: [few, many]
  shape: [mild, skewed, heavy, discrete]
  dependence: [independent, correlated, sectors]
  unequal: [false, true]
methods:
  adaptive: {name: mean_2samp, n_resamples: 999}
  omnibus: {name: mean_2samp, omnibus: true, n_resamples: 999}
