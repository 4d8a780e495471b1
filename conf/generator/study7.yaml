# Two samples with one covariance. Needs n and p.
name: two_sample_covariance
model: equal
