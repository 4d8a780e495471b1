title: Estimating a log hazard ratio when the baseline hazard may be misspecified
seed: 1
replicates: 1600
generator: {name: "model.py:trial", n: 300, theta: -0.5, rate: 0.1, follow_up: 5}
grid:
  gamma: [1, 1.5] # at 1 the hazard is constant, as the exponential model assumes

# Each returns an estimate and its se, from which Wald's interval and test follow.
methods:
  Exponential: model.py:exponential
  Weibull: model.py:weibull
  Cox: model.py:cox

report:
  truth: theta
  baseline: Weibull
  keep: converged # leave out, mark and count any fit that did not converge
  measures: [bias, coverage, empirical_se, relative_precision, model_se, model_se_error]
  labels: {gamma: γ, theta: θ}
