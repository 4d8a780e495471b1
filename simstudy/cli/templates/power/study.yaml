# Change any of this here, or for one run: simstudy run study.yaml replicates=5000
# A later run computes only what is new.
title: Two groups with unequal spread
seed: 1
replicates: 1000 # in each cell; the Monte Carlo error of a rate near 0.05 is then 0.007
alpha: [0.05]

# A function in a file beside this one, and the arguments that stay fixed.
generator: {name: "model.py:two_groups", sd_ratio: 2}

# The generator's other arguments. Each combination is a cell.
grid:
  delta: [0, 0.5, 1]
  size: [{n_x: 20, n_y: 20}, {n_x: 30, n_y: 10}] # values that change together

# label: {name, options...}. Every method sees the same data sets.
# A name is file.py:function, package.module:function, or one from `simstudy list`.
methods:
  student: {name: "scipy.stats:ttest_ind"}
  welch: {name: "scipy.stats:ttest_ind", equal_var: false}
  permutation: {name: "model.py:permutation_test", n_resamples: 199}

report:
  null_cell: {delta: 0} # where the null hypothesis holds, so that a rate there is a size
