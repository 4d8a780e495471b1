defaults:
  - _size
  - _self_

title: "Size of proportions_ksamp"
generator: {name: binomial_groups}
grid:
  design:
    - {k: 10, n: 2, pi: 0.5}
    - {k: 10, n: 50, pi: 0.001}
    - {k: 10, n: 50, pi: 0.5}
    - {k: 200, n: 10, pi: 0.05}
    - {k: 200, n: 50, pi: 0.001}
    - {k: 500, n: 50, pi: 0.5}
    - {k: 5000, n: 2, pi: 0.001}
    - {k: 5000, n: 2, pi: 0.5}
    - {k: 5000, n: 50, pi: 0.001}
methods:
  adaptive: proportions_ksamp
