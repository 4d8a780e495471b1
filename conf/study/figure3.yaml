title: "Figure 3: co-expressed gene sets found after shuffling (needs your data)"
description: >-
  Give an expression matrix and a GMT file: `simstudy figures 3 --expression FILE --sets FILE`.
seed: 2021
replicates: 1000
alpha: [0.05, 0.001]
generator: {name: shuffled_gene_set, file: "???", sets: "???", n: 30, min_size: 50}
grid:
  shuffled: [0, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
methods:
  u: {name: cov_1samp, calibration: asymptotic}
  identity: czz_identity
  sphericity: czz_sphericity
report:
  caption: >-
    The expected number of gene sets in which each test finds correlation. A replicate picks a
    set at random, subsamples the subjects, shuffles a share of the genes and standardises every
    gene. With all genes shuffled, any find is false. The identity and sphericity tests need
    standardised genes, or they would find the unequal variances, but then coincide and are
    conservative, so their counts understate their power. adpU combines the seven orders by their
    smallest p-value, and all p-values are asymptotic. The shares, the levels and the number of
    subjects are our choice.
  x: shuffled
  null_cell: {shuffled: 1}
  tests: [u.2, u, identity, sphericity]
  highlight: [u]
  labels:
    shuffled: Share of genes shuffled
    u.2: U(2)
    u: adpU
    identity: Identity
    sphericity: Sphericity
