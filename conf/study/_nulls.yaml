# One true null for each combination of traits. Its sizes, laws and strengths follow from the seed.
# scripts/judge-nulls.py gives the verdict, and the worst five.
seed: 1
replicates: 400
alpha: [0.01, 0.05]
generator: {draw: "${seed}"}
report:
  null_cell: all
