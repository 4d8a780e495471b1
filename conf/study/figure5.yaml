defaults:
  - _covariance_power
  - /generator: setting2
  - _self_

title: "Figure 5: power against one correlated block (Setting 2, p = 600)"
generator: {n: 100, p: 600, unit_variances: true}
grid:
  alternative:
    - {k0: 1, rho: 0}
    - {k0: 2, rho: 0.33}
    - {k0: 2, rho: 0.4}
    - {k0: 2, rho: 0.47}
    - {k0: 2, rho: 0.515}
    - {k0: 2, rho: 0.56}
    - {k0: 2, rho: 0.625}
    - {k0: 2, rho: 0.69}
    - {k0: 10, rho: 0.16}
    - {k0: 10, rho: 0.21}
    - {k0: 10, rho: 0.26}
    - {k0: 10, rho: 0.3}
    - {k0: 10, rho: 0.34}
    - {k0: 10, rho: 0.395}
    - {k0: 10, rho: 0.45}
    - {k0: 50, rho: 0.035}
    - {k0: 50, rho: 0.055}
    - {k0: 50, rho: 0.075}
    - {k0: 50, rho: 0.093}
    - {k0: 50, rho: 0.11}
    - {k0: 50, rho: 0.14}
    - {k0: 50, rho: 0.17}
report:
  caption: >-
    Power in Setting 2, where the first k₀ columns have correlation ρ. Every variance is 1: the
    paper's formula has 1 − ρ outside the block, which a test of Σ = I would detect by itself.
    The values of ρ and k₀ are our choice. ${vars.legend}
  null_cell: {k0: 1, rho: 0}
  panels: [k0]
