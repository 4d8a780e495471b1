# What every study starts from.
seed: 0
replicates: 1000
alpha: [0.05]
target_mcse: null     # stop a cell once its Monte Carlo errors are this small...
min_replicates: 100   # ...but not before this many replicates
timeout: null         # seconds for one call of a generator or a method
cluster: local
