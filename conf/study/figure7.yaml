defaults:
  - _covariance_power
  - /generator: setting3
  - _self_

title: "Figure 7: power against sparse covariances (Setting 3, p = 600)"
generator: {n: 100, p: 600}
grid:
  alternative:
    - {nonzero: 0, rho: 0}
    - {nonzero: 10, rho: 0.28}
    - {nonzero: 10, rho: 0.39}
    - {nonzero: 10, rho: 0.46}
    - {nonzero: 10, rho: 0.56}
    - {nonzero: 400, rho: 0.13}
    - {nonzero: 400, rho: 0.185}
    - {nonzero: 400, rho: 0.225}
    - {nonzero: 400, rho: 0.27}
    - {nonzero: 2000, rho: 0.05}
    - {nonzero: 2000, rho: 0.09}
    - {nonzero: 2000, rho: 0.125}
    - {nonzero: 2000, rho: 0.17}
report:
  caption: >-
    Power in Setting 3, where |J_A| covariances at random positions equal ρ.
    The values of ρ and |J_A| are our choice.
  null_cell: {nonzero: 0, rho: 0}
  panels: [nonzero]
