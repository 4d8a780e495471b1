title: Do classical and robust intervals cover when the noise is unequal?
seed: 1
replicates: 500
generator: model.py:linear_model
grid:
  n: [25, 100]
  spread: [0, 0.5] # at 0 the noise has one variance

# The results are classical.const, classical.dose, classical.age, and so on.
methods:
  classical: model.py:least_squares
  robust: {name: "model.py:least_squares", errors: HC3}

report:
  measures: [bias, coverage, model_se_error]
