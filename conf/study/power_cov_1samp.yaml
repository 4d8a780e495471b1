title: "Power of cov_1samp's defaults against the paper's recipe, in Setting 3"
seed: 2021
replicates: 1000
alpha: [0.05]
generator: {name: sparse_covariance, n: 100, p: 600}
grid:
  alternative:
    - {nonzero: 0, rho: 0}
    - {nonzero: 10, rho: 0.38}
    - {nonzero: 200, rho: 0.23}
    - {nonzero: 2400, rho: 0.07}
methods:
  default: cov_1samp
  paper: {name: "simstudy.paper.recipes:one_sample", studentized: false}
report:
  null_cell: {nonzero: 0, rho: 0}
  tests: [default, paper.min1]
  baseline: paper.min1
