defaults:
  - _size
  - _self_

title: "Size of cov_1samp on independent Gaussian and Gamma(2) columns"
generator: {name: independent}
grid:
  shape: [{n: 20, p: 1000}, {n: 40, p: 3000}, {n: 100, p: 50}, {n: 100, p: 1000}]
  distribution: [gaussian, gamma]
methods:
  adaptive: cov_1samp
