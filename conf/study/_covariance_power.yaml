# What Figures 2 and 4 to 9 have in common. Each lists its cells on one linked axis, because
# every panel needs its own range of rho. The first cell is the null, which all panels share.
seed: 2021
replicates: 1000
alpha: [0.05]
vars:
  reference: pooled
  rivals: >-
    Identity and Sphericity (Chen, Zhang and Zhong, 2010) nearly coincide. They and U(∞) reject in
    the upper tail, and the other single tests in both.
  legend: >-
    adpUmin and adpUf combine the seven orders by their smallest p-value and by Fisher's method.
    U(∞) is the largest correlation in the tests marked 1, and the largest studentised covariance
    in those marked 2. LW is Ledoit and Wolf's test. ${vars.rivals}
methods:
  u:
    name: simstudy.paper.gaussian_reference:one_sample
    reference: ${vars.reference}
    seed: ${seed}
  identity: czz_identity
  sphericity: czz_sphericity
  lw: ledoit_wolf
  schott: schott_independence
report:
  x: rho
  # Styles are dealt in this order. With the tests that some figures lack last, each keeps its look.
  tests: [u.1, u.2, u.3, u.4, u.5, u.6, u.inf1, u.min1, u.fisher1, identity, sphericity, lw, schott,
          u.inf2, u.min2, u.fisher2]
  highlight: [u.min1, u.fisher1]
  labels:
    rho: ρ
    k0: k₀
    nonzero: "|J_A|"
    u.1: U(1)
    u.2: U(2)
    u.3: U(3)
    u.4: U(4)
    u.5: U(5)
    u.6: U(6)
    u.inf1: U(∞) 1
    u.inf2: U(∞) 2
    u.min1: adpUmin 1
    u.fisher1: adpUf 1
    u.min2: adpUmin 2
    u.fisher2: adpUf 2
    identity: Identity
    sphericity: Sphericity
    lw: LW
    schott: Schott
