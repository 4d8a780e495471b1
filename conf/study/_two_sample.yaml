# Tables 11 to 14: Studies 7 and 8.
seed: 2021
replicates: 1000
alpha: [0.05]
vars:
  reference: pooled  # or per_replicate, as in the paper
  draws: 3000  # in each cell's pooled reference
generator:
  n: 100
grid:
  p: [50, 100, 200, 300]
steps:
  pair: "simstudy.methods.comparison.traces:pair_of"  # the products that the five rivals share
methods:
  u:
    name: "simstudy.paper.recipes:two_sample"
    reference: ${vars.reference}
    draws: ${vars.draws}
  chen: "simstudy.methods.comparison.cov_2samp:li_chen_of"
  sriva: "simstudy.methods.comparison.cov_2samp:srivastava_yanagihara_of"
  schott: "simstudy.methods.comparison.cov_2samp:schott_of"
  sriva_variant: "simstudy.paper.misprints:srivastava_yanagihara_misprinted_of"
  schott_variant: "simstudy.paper.misprints:schott_with_n_of"
report:
  labels:
    u.1: U(1)
    u.2: U(2)
    u.3: U(3)
    u.4: U(4)
    u.5: U(5)
    u.6: U(6)
    u.inf1: U(∞) permutation
    u.inf2: U(∞) asymptotic
    u.min1: adpUmin 1
    u.fisher1: adpUf 1
    u.min2: adpUmin 2
    u.fisher2: adpUf 2
