# One block of equally correlated columns. Needs n, p, k0 and rho.
name: equicorrelated_block
