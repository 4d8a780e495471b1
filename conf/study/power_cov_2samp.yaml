title: "Power of cov_2samp's defaults against the paper's recipe, in Models 1 to 3"
seed: 2021
replicates: 1000
alpha: [0.05]
generator: {name: two_sample_covariance, n: 100, p: 50}
grid:
  model: [equal, faint, sparse, moderate]
methods:
  default: cov_2samp
  paper: {name: "simstudy.paper.recipes:two_sample", with_variants: false}
report:
  null_cell: {model: equal}
  tests: [default, paper.min1]
  baseline: paper.min1
