# Tables 1 and 2: Setting 1.
defaults:
  - /generator: setting1
  - _self_

seed: 2021
replicates: 1000
alpha: [0.05]
vars:
  reference: pooled  # or per_replicate, as in the paper
  draws: 3000  # in each cell's pooled reference
generator:
  n: 100
grid:
  p: [50, 100, 200, 400, 600, 800, 1000]
steps:
  scatter: "simstudy.methods.comparison.traces:scatter_of"  # the products that the rivals share
methods:
  u:
    name: "simstudy.paper.recipes:one_sample"
    reference: ${vars.reference}
    draws: ${vars.draws}
  identity: "simstudy.methods.comparison.cov_1samp:czz_identity_of"
  sphericity: "simstudy.methods.comparison.cov_1samp:czz_sphericity_of"
  lw: "simstudy.methods.comparison.cov_1samp:ledoit_wolf_of"
  schott: "simstudy.methods.comparison.cov_1samp:schott_independence_of"
report:
  null_cell: all
  labels:
    u.1: U(1)
    u.2: U(2)
    u.3: U(3)
    u.4: U(4)
    u.5: U(5)
    u.6: U(6)
    u.inf1: U(∞) 1
    u.inf2: U(∞) 2
    u.min1: adpUmin 1
    u.fisher1: adpUf 1
    u.min2: adpUmin 2
    u.fisher2: adpUf 2
