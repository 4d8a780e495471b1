# Tables 3 to 10: Setting 5.
defaults:
  - /generator: setting5
  - _self_

seed: 2021
replicates: 1000
alpha: [0.05]
vars:
  reference: pooled  # or per_replicate, as in the paper
  draws: 3000  # in each cell's pooled reference
steps:
  scatter: "simstudy.methods.comparison.traces:scatter_of"  # the products that the rivals share
methods:
  u:
    name: "simstudy.paper.recipes:both_calibrations"
    reference: ${vars.reference}
    draws: ${vars.draws}
  identity: "simstudy.methods.comparison.cov_1samp:czz_identity_of"
  sphericity: "simstudy.methods.comparison.cov_1samp:czz_sphericity_of"
report:
  null_cell: {rho: 0}
  labels: {rho: ρ}
