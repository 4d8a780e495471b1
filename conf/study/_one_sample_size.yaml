# Tables 1 and 2: Setting 1.
defaults:
  - /generator: setting1
  - _self_

seed: 2021
replicates: 1000
alpha: [0.05]
vars:
  reference: pooled  # or per_replicate, as in the paper
generator:
  n: 100
grid:
  p: [50, 100, 200, 400, 600, 800, 1000]
methods:
  u: {name: "simstudy.paper.recipes:one_sample", reference: "${vars.reference}"}
  identity: czz_identity
  sphericity: czz_sphericity
  lw: ledoit_wolf
  schott: schott_independence
report:
  null_cell: all
