# Where we expect to differ from the published tables, and why. Each cause is an inference from
# matching rejection rates. It is given only to a listed cell with |z| > 3.
#
# `rows` maps a published row to the variant that builds the inferred error in, or to null.

- title: Orders 5 and 6 of the two-sample statistic
  tables: [12, 13, 14]
  rows:
    U(5): u.variant_5
    U(6): u.variant_6
  cause: >-
    We infer that the published rates suffer an overflow: n(n-1)...(n-a+1) exceeds a 32-bit integer
    from order 5 at n = 100. The authors' public one-sample code has this overflow; their
    two-sample code is not public.

- title: The adaptive two-sample tests
  tables: [12, 13, 14]
  rows:
    adpUmin 1: u.variant_min1
    adpUf 1: u.variant_fisher1
    adpUmin 2: u.variant_min2
    adpUf 2: u.variant_fisher2
  cause: >-
    These rows combine U(5) and U(6), so we infer that the published rates inherit the integer
    overflow that appears to affect those orders.

- title: The maximum published as permuted
  tables: [12, 13, 14]
  rows:
    U(inf) (permutation): u.variant_inf1
  cause: >-
    We infer that the two published U(∞) rows are swapped, which makes this one the Cai–Liu–Xia
    test. That is only part of the cause: the published rates lie below that test's too, as they do
    in Table 11, and we do not know why.

- title: The maximum published as asymptotic
  tables: [12, 13, 14]
  rows:
    U(inf) (Tony): u.variant_inf2
    U(inf) (asymptotic): u.variant_inf2
  cause: >-
    We infer that the two published U(∞) rows are swapped, and that the permuted statistic was not
    standardised.

- title: The size of the Cai–Liu–Xia test
  tables: [11]
  rows:
    U(inf) (Tony): null
  cause: >-
    The published test rejects less often than the Cai–Liu–Xia test as R packages compute it. We do
    not know why.

- title: The Srivastava–Yanagihara test
  tables: [11, 12, 13, 14]
  rows:
    Sriva: sriva_variant
  cause: >-
    We infer that the published rates use an estimate of tr Σ⁴ that lacks one factor, as two R
    packages do.

- title: Schott's two-sample test
  tables: [11, 12, 13, 14]
  rows:
    Schott: schott_variant
  cause: We infer that the published rates use n where the test has n - 1.
