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
methods:
  u:
    name: "simstudy.paper.recipes:both_calibrations"
    reference: ${vars.reference}
    draws: ${vars.draws}
  identity: czz_identity
  sphericity: czz_sphericity
report:
  null_cell: {rho: 0}
  labels: {rho: ρ}
