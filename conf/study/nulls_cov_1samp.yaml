defaults:
  - _nulls
  - _self_

title: "Size of cov_1samp on nulls that are drawn at random"
generator: {name: "simstudy.generators.nulls:random_null", test: cov_1samp}
grid:
  rows: [few, many]
  shape: [mild, skewed, heavy, discrete]
  dependence: [independent, row_scale, sectors]
  unequal: [false, true]
methods:
  adaptive: cov_1samp
