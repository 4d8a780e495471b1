defaults:
  - _nulls
  - _self_

title: "Size of proportions_ksamp on nulls that are drawn at random"
generator: {name: "simstudy.generators.nulls:random_count_null"}
grid:
  groups: [few, some, many]
  trials: [few, many]
  successes: [rare, common]
  unequal: [false, true]
methods:
  adaptive: {name: proportions_ksamp, n_resamples: 999}
