defaults:
  - _covariance_power
  - /generator: setting3
  - _self_

title: "Figure 2: power against sparse covariances (Setting 3, p = 1000)"
generator: {n: 100, p: 1000}
grid:
  alternative:
    - {nonzero: 0, rho: 0}
    - {nonzero: 10, rho: 0.3}
    - {nonzero: 10, rho: 0.355}
    - {nonzero: 10, rho: 0.41}
    - {nonzero: 10, rho: 0.445}
    - {nonzero: 10, rho: 0.48}
    - {nonzero: 10, rho: 0.53}
    - {nonzero: 10, rho: 0.58}
    - {nonzero: 100, rho: 0.22}
    - {nonzero: 100, rho: 0.25}
    - {nonzero: 100, rho: 0.28}
    - {nonzero: 100, rho: 0.305}
    - {nonzero: 100, rho: 0.33}
    - {nonzero: 100, rho: 0.355}
    - {nonzero: 100, rho: 0.38}
    - {nonzero: 400, rho: 0.16}
    - {nonzero: 400, rho: 0.188}
    - {nonzero: 400, rho: 0.215}
    - {nonzero: 400, rho: 0.233}
    - {nonzero: 400, rho: 0.25}
    - {nonzero: 400, rho: 0.275}
    - {nonzero: 400, rho: 0.3}
    - {nonzero: 800, rho: 0.12}
    - {nonzero: 800, rho: 0.148}
    - {nonzero: 800, rho: 0.175}
    - {nonzero: 800, rho: 0.193}
    - {nonzero: 800, rho: 0.21}
    - {nonzero: 800, rho: 0.23}
    - {nonzero: 800, rho: 0.25}
    - {nonzero: 1600, rho: 0.08}
    - {nonzero: 1600, rho: 0.108}
    - {nonzero: 1600, rho: 0.135}
    - {nonzero: 1600, rho: 0.153}
    - {nonzero: 1600, rho: 0.17}
    - {nonzero: 1600, rho: 0.195}
    - {nonzero: 1600, rho: 0.22}
    - {nonzero: 3200, rho: 0.05}
    - {nonzero: 3200, rho: 0.07}
    - {nonzero: 3200, rho: 0.09}
    - {nonzero: 3200, rho: 0.108}
    - {nonzero: 3200, rho: 0.125}
    - {nonzero: 3200, rho: 0.148}
    - {nonzero: 3200, rho: 0.17}
report:
  caption: >-
    Power in Setting 3, where |J_A| covariances at random positions equal ρ.
    The values of ρ, and |J_A| = 10 and 800, are our choice; the other |J_A| are the paper's.
    adpUmin and adpUf combine the seven orders by their smallest p-value and by Fisher's method.
    LW is Ledoit and Wolf's test. ${vars.rivals}
  null_cell: {nonzero: 0, rho: 0}
  panels: [nonzero]
  tests: [u.1, u.2, u.3, u.4, u.5, u.6, u.inf1, u.min1, u.fisher1, identity, sphericity, lw, schott]
  labels: {u.inf1: U(∞), u.min1: adpUmin, u.fisher1: adpUf}
