# Tables 3 and 5 to 8. Shuffled Gaussian columns have one law at every rho.
defaults:
  - _one_factor
  - _self_

generator:
  distribution: gaussian
vars:
  reference: shared  # or pooled, for a reference in each cell, or per_replicate
