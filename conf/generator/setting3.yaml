# Equal covariances at random positions. Needs n, p, nonzero and rho.
name: sparse_covariance
values: equal
