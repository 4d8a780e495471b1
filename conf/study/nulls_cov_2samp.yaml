defaults:
  - _nulls
  - _self_

title: "Size of cov_2samp on nulls that are drawn at random"
generator: {name: "simstudy.generators.nulls:random_null", test: cov_2samp}
grid:
  rows: [few, many]
  shape: [mild, skewed, heavy, discrete]
  dependence: [independent, correlated, row_scale]
  unequal: [false, true]
methods:
  adaptive: cov_2samp
