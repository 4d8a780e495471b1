defaults:
  - _covariance_power
  - /generator: setting2
  - _self_

title: "Figure 4: power against one correlated block (Setting 2, p = 300)"
generator: {n: 100, p: 300, signs: positive, unit_variances: true}
grid:
  alternative:
    - {k0: 1, rho: 0}
    - {k0: 2, rho: 0.28}
    - {k0: 2, rho: 0.39}
    - {k0: 2, rho: 0.47}
    - {k0: 2, rho: 0.55}
    - {k0: 2, rho: 0.67}
    - {k0: 5, rho: 0.18}
    - {k0: 5, rho: 0.27}
    - {k0: 5, rho: 0.34}
    - {k0: 5, rho: 0.41}
    - {k0: 5, rho: 0.52}
    - {k0: 7, rho: 0.15}
    - {k0: 7, rho: 0.23}
    - {k0: 7, rho: 0.3}
    - {k0: 7, rho: 0.37}
    - {k0: 7, rho: 0.48}
    - {k0: 10, rho: 0.13}
    - {k0: 10, rho: 0.2}
    - {k0: 10, rho: 0.26}
    - {k0: 10, rho: 0.32}
    - {k0: 10, rho: 0.42}
    - {k0: 13, rho: 0.1}
    - {k0: 13, rho: 0.17}
    - {k0: 13, rho: 0.22}
    - {k0: 13, rho: 0.28}
    - {k0: 13, rho: 0.36}
    - {k0: 20, rho: 0.06}
    - {k0: 20, rho: 0.12}
    - {k0: 20, rho: 0.17}
    - {k0: 20, rho: 0.22}
    - {k0: 20, rho: 0.29}
    - {k0: 50, rho: 0.015}
    - {k0: 50, rho: 0.035}
    - {k0: 50, rho: 0.055}
    - {k0: 50, rho: 0.08}
    - {k0: 50, rho: 0.13}
    - {k0: 20, signs: mixed, rho: 0.06}
    - {k0: 20, signs: mixed, rho: 0.12}
    - {k0: 20, signs: mixed, rho: 0.17}
    - {k0: 20, signs: mixed, rho: 0.22}
    - {k0: 20, signs: mixed, rho: 0.29}
methods:
  u: {studentized: false}
  lw: null
  schott: null
report:
  caption: >-
    Power in Setting 2, where the first k₀ columns have correlation ρ. Every variance is 1: the
    paper's formula has 1 − ρ outside the block, which a test of Σ = I would detect by itself.
    In the last panel each column of the block has a random sign, so that covariances are ±ρ.
    The values of ρ and the last panel's k₀ are our choice; the other k₀ are the paper's.
    adpU combines the seven orders by their smallest p-value. ${vars.rivals}
  null_cell: {k0: 1, signs: positive, rho: 0}
  panels: [k0, signs]
  tests: [u.1, u.2, u.3, u.4, u.5, u.6, u.inf1, u.min1, identity, sphericity]
  highlight: [u.min1]
  labels: {u.inf1: U(∞), u.min1: adpU, positive: +, mixed: ±}
