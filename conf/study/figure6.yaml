defaults:
  - _covariance_power
  - /generator: setting2
  - _self_

title: "Figure 6: power against one correlated block (Setting 2, p = 1000)"
generator: {n: 100, p: 1000, unit_variances: true}
grid:
  alternative:
    - {k0: 1, rho: 0}
    - {k0: 2, rho: 0.35}
    - {k0: 2, rho: 0.42}
    - {k0: 2, rho: 0.49}
    - {k0: 2, rho: 0.53}
    - {k0: 2, rho: 0.57}
    - {k0: 2, rho: 0.63}
    - {k0: 2, rho: 0.69}
    - {k0: 10, rho: 0.18}
    - {k0: 10, rho: 0.235}
    - {k0: 10, rho: 0.29}
    - {k0: 10, rho: 0.325}
    - {k0: 10, rho: 0.36}
    - {k0: 10, rho: 0.415}
    - {k0: 10, rho: 0.47}
    - {k0: 50, rho: 0.055}
    - {k0: 50, rho: 0.08}
    - {k0: 50, rho: 0.105}
    - {k0: 50, rho: 0.125}
    - {k0: 50, rho: 0.145}
    - {k0: 50, rho: 0.178}
    - {k0: 50, rho: 0.21}
report:
  caption: >-
    Power in Setting 2, where the first k₀ columns have correlation ρ. Every variance is 1: the
    paper's formula has 1 − ρ outside the block, which a test of Σ = I would detect by itself.
    The values of ρ and k₀ are our choice. ${vars.legend}
  null_cell: {k0: 1, rho: 0}
  panels: [k0]
