# The study of Figure 2, with every test shown. `simstudy figures` simulates it once for both.
defaults:
  - figure2
  - _self_

title: "Figure 8: the study of Figure 2, with both maximum statistics"
report:
  tests: [u.1, u.2, u.3, u.4, u.5, u.6, u.inf1, u.inf2, u.min1, u.min2, u.fisher1, u.fisher2,
          identity, sphericity, lw, schott]
  labels: {u.inf1: U(∞) 1, u.min1: adpUmin 1, u.fisher1: adpUf 1}
