# The size of a test with its default options, under the null in every cell.
seed: 2021
replicates: 2000
alpha: [0.01, 0.05]
report:
  null_cell: all
