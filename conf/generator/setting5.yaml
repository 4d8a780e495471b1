# One factor shared by all columns. Needs n, p and rho.
name: one_factor
