# How the studies conf/study/table*.yaml become Tables 1-14 of
#
#   He, Y., Xu, G., Wu, C. and Pan, W. (2021). Asymptotically independent U-statistics in
#   high-dimensional testing. The Annals of Statistics 49(1), 154-181.
#
# published.csv holds that paper's rates. `rows` maps each of its row names to our test, or to a
# test for each calibration; null is a test that we do not have. In a caption, {n} and {p} come
# from the study's generator.

# What the notes say of permutation entries, for each value of vars.reference.
references:
  pooled: >-
    Permutation entries use a reference pooled over each cell (fresh data sets, each permuted
    once) in place of the paper's permutation of every replicate, which
    vars.reference=per_replicate gives.
  shared: >-
    Permutation entries use a pooled reference (fresh data sets, each permuted once), which Gaussian
    cells share, in place of the paper's permutation of every replicate, which
    vars.reference=per_replicate gives.
  per_replicate: Permutation entries come from permuting each replicate's own data.

tables:
  1: &size
    caption: Size of the one-sample covariance tests on Gaussian data, n = {n}
    axis: p
    rows:
      U(1): u.1
      U(2): u.2
      U(3): u.3
      U(4): u.4
      U(5): u.5
      U(6): u.6
      U(inf) 1: u.inf1
      U(inf) 2: u.inf2
      adpUmin 1: u.min1
      adpUf 1: u.fisher1
      adpUmin 2: u.min2
      adpUf 2: u.fisher2
      Identity: identity
      Sphericity: sphericity
      LW: lw
      Schott: schott
  2:
    <<: *size
    caption: Size of the one-sample covariance tests on Gamma data, n = {n}

  3:
    caption: &gaussian Size and power (%) under one common factor, Gaussian data, n = {n}, p = {p}
    axis: rho
    percent: true
    rows:
      U(1): &u1 {permutation: u.permutation_1, asymptotic: u.asymptotic_1}
      U(2): &u2 {permutation: u.permutation_2, asymptotic: u.asymptotic_2}
      U(3): &u3 {permutation: u.permutation_3, asymptotic: u.asymptotic_3}
      U(4): &u4 {permutation: u.permutation_4, asymptotic: u.asymptotic_4}
      U(5): &u5 {permutation: u.permutation_5, asymptotic: u.asymptotic_5}
      U(6): &u6 {permutation: u.permutation_6, asymptotic: u.asymptotic_6}
      U(inf): &uinf {permutation: u.permutation_inf, asymptotic: u.asymptotic_inf}
      aSPU: &adaptive {permutation: u.permutation_min, asymptotic: u.asymptotic_min}
      Ident: identity
      Spher: sphericity
    notes:
      - The row that the paper calls aSPU here is the adpU of its other tables.
  4: &factor
    caption: Size and power (%) under one common factor, Gamma data, n = {n}, p = {p}
    axis: rho
    percent: true
    rows:
      U(1): *u1
      U(2): *u2
      U(3): *u3
      U(4): *u4
      U(5): *u5
      U(6): *u6
      U(inf): *uinf
      adpU: *adaptive
      Ident: identity
      Spher: sphericity
    notes:
      - >-
        The paper's caption says p = 331. Its rates match those at p = 159, so we infer that the
        caption is a slip, and simulate at p = 159.
  5: {<<: *factor, caption: *gaussian, notes: []}
  6: {<<: *factor, caption: *gaussian, notes: []}
  7: {<<: *factor, caption: *gaussian, notes: []}
  8: {<<: *factor, caption: *gaussian, notes: []}
  9: &standardised
    <<: *factor
    notes:
      - Each column of the data is standardised by its sample mean and standard deviation.
  10: *standardised

  11: &two_samples
    caption: Size of the two-sample covariance tests, {n} rows in each sample
    axis: p
    rows:
      U(1): u.1
      U(2): u.2
      U(3): u.3
      U(4): u.4
      U(5): u.5
      U(6): u.6
      U(inf) (permutation): u.inf1
      adpUmin 1: u.min1
      adpUf 1: u.fisher1
      U(inf) (Tony): u.inf2
      adpUmin 2: u.min2
      adpUf 2: u.fisher2
      Chen: chen
      Sriva: sriva
      Schott: schott
      Pan1: null
      Pan2: null
  12:
    <<: *two_samples
    caption: Power of the two-sample covariance tests, Model 1 (faint), {n} rows in each sample
  13:
    <<: *two_samples
    caption: Power of the two-sample covariance tests, Model 2 (sparse), {n} rows in each sample
  14:
    caption: Power of the two-sample covariance tests, Model 3 (moderate), {n} rows in each sample
    axis: p
    rows:
      U(1): u.1
      U(2): u.2
      U(3): u.3
      U(4): u.4
      U(5): u.5
      U(6): u.6
      U(inf) (permutation): u.inf1
      adpUmin 1: u.min1
      adpUf 1: u.fisher1
      U(inf) (asymptotic): u.inf2
      adpUmin 2: u.min2
      adpUf 2: u.fisher2
      Chen: chen
      Sriva: sriva
      Schott: schott
      Pan1: null
      Pan2: null
