# The study of Figure 2, with every test shown. `simstudy figures` simulates it once for both.
defaults:
  - figure2
  - _self_

title: "Figure 8: the study of Figure 2, with both maximum statistics"
report:
  caption: >-
    The study of Figure 2 (Setting 3, where |J_A| covariances equal ρ), with both maximum
    statistics. The values of ρ, and |J_A| = 10 and 800, are our choice. ${vars.legend}
  tests: [u.1, u.2, u.3, u.4, u.5, u.6, u.inf1, u.min1, u.fisher1, identity, sphericity, lw, schott,
          u.inf2, u.min2, u.fisher2]
  labels: {u.inf1: U(∞) 1, u.min1: adpUmin 1, u.fisher1: adpUf 1}
