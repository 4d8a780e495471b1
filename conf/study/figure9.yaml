defaults:
  - _covariance_power
  - /generator: setting4
  - _self_

title: "Figure 9: power against unequal sparse covariances (Setting 4, p = 1000)"
generator: {n: 100, p: 1000}
grid:
  alternative:
    - {nonzero: 0, rho: 0}
    - {nonzero: 20, rho: 0.18}
    - {nonzero: 20, rho: 0.215}
    - {nonzero: 20, rho: 0.25}
    - {nonzero: 20, rho: 0.275}
    - {nonzero: 20, rho: 0.3}
    - {nonzero: 20, rho: 0.34}
    - {nonzero: 20, rho: 0.38}
    - {nonzero: 400, rho: 0.11}
    - {nonzero: 400, rho: 0.13}
    - {nonzero: 400, rho: 0.15}
    - {nonzero: 400, rho: 0.165}
    - {nonzero: 400, rho: 0.18}
    - {nonzero: 400, rho: 0.2}
    - {nonzero: 400, rho: 0.22}
    - {nonzero: 3200, rho: 0.045}
    - {nonzero: 3200, rho: 0.063}
    - {nonzero: 3200, rho: 0.08}
    - {nonzero: 3200, rho: 0.093}
    - {nonzero: 3200, rho: 0.105}
    - {nonzero: 3200, rho: 0.12}
    - {nonzero: 3200, rho: 0.135}
report:
  caption: >-
    Power in Setting 4, where |J_A| covariances at random positions are uniform on (0, 2ρ).
    The values of ρ and |J_A| are our choice. ${vars.legend}
  null_cell: {nonzero: 0, rho: 0}
  panels: [nonzero]
