# The omnibus, the default and three simpler tests, on the same data sets. All are exact here.
# Each signal was set, before the omnibus saw it, to give the best of the others a power near 0.7.
seed: 2021
replicates: 500
alpha: [0.05]
methods:
  omnibus: {name: mean_2samp, omnibus: true, n_resamples: 999}
  default: {name: mean_2samp, n_resamples: 999}
  largest_t: largest_t
  sum_of_t2: sum_of_t2
  ridge_hotelling: ridge_hotelling
report:
  rows: [scenario]
  columns: [test]
  tests: [omnibus, default, largest_t, sum_of_t2, ridge_hotelling]
  highlight: [omnibus]
