"""The generator and the method of study.yaml."""

import numpy as np


def two_groups(rng, n_x, n_y, delta, sd_ratio):
    """Draw one data set, from rng alone. A tuple becomes the methods' positional arguments."""
    x = rng.normal(0, 1, size=n_x)
    y = rng.normal(delta, sd_ratio, size=n_y)
    return x, y


def permutation_test(x, y, rng, n_resamples=999):
    """Return a p-value for a difference in means. A method gets rng if it asks for one."""
    pooled = np.concatenate([x, y])
    shuffled = rng.permuted(np.tile(pooled, (n_resamples, 1)), axis=1)
    differences = shuffled[:, : len(x)].mean(axis=1) - shuffled[:, len(x) :].mean(axis=1)
    as_extreme = np.abs(differences) >= abs(x.mean() - y.mean())
    return (1 + as_extreme.sum()) / (1 + n_resamples)
