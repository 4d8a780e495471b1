# Two samples whose covariances differ. Needs n, p and model (faint, sparse or moderate).
name: two_sample_covariance
