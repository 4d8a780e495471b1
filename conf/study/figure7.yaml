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
    - {nonzero: 10, rho: 0.335}
    - {nonzero: 10, rho: 0.39}
    - {nonzero: 10, rho: 0.425}
    - {nonzero: 10, rho: 0.46}
    - {nonzero: 10, rho: 0.51}
    - {nonzero: 10, rho: 0.56}
    - {nonzero: 400, rho: 0.13}
    - {nonzero: 400, rho: 0.158}
    - {nonzero: 400, rho: 0.185}
    - {nonzero: 400, rho: 0.205}
    - {nonzero: 400, rho: 0.225}
    - {nonzero: 400, rho: 0.248}
    - {nonzero: 400, rho: 0.27}
    - {nonzero: 2000, rho: 0.05}
    - {nonzero: 2000, rho: 0.07}
    - {nonzero: 2000, rho: 0.09}
    - {nonzero: 2000, rho: 0.108}
    - {nonzero: 2000, rho: 0.125}
    - {nonzero: 2000, rho: 0.148}
    - {nonzero: 2000, rho: 0.17}
report:
  caption: >-
    Power in Setting 3, where |J_A| covariances at random positions equal ρ.
    The values of ρ and |J_A| are our choice. ${vars.legend}
  null_cell: {nonzero: 0, rho: 0}
  panels: [nonzero]
