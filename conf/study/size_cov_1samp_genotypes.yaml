defaults:
  - _size
  - _self_

title: "Size of cov_1samp far into its tail, on independent genotypes"
replicates: 10000
alpha: [0.001, 0.01, 0.05]
generator: {name: one_sample, n: 100, p: 100, distribution: genotype, frequency: 0.05}
methods:
  adaptive: cov_1samp
