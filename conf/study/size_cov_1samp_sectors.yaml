defaults:
  - _size
  - _self_

title: "Size of cov_1samp where sectors of columns share their volatility"
generator: {name: "simstudy.generators.volatility:volatile_sectors", p: 60, sectors: 5, spread: 0.5}
grid:
  n: [80]
methods:
  adaptive: cov_1samp
