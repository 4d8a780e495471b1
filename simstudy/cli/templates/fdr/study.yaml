title: False discovery rates
description: For independent tests, Benjamini and Hochberg's rate is exactly q m0 / m.
seed: 1
replicates: 2000
generator: {name: "model.py:many_tests", m: 100, effect: 2.5}
grid:
  m0: [20, 50, 80, 95]

# Each returns adjusted p-values, which the score turns into metrics.
methods:
  bh: {name: "scipy.stats:false_discovery_control"}
  by: {name: "scipy.stats:false_discovery_control", method: by}
  bonferroni: model.py:bonferroni
score: {name: "model.py:discoveries", q: 0.05}

report:
  labels: {bh: Benjamini–Hochberg, by: Benjamini–Yekutieli, bonferroni: Bonferroni}
