"""A correlation of 0.8 that is set one line too late."""

import numpy as np

SIGMA = np.eye(2)
ROOT = np.linalg.cholesky(SIGMA)
SIGMA[0, 1] = SIGMA[1, 0] = 0.8


def generate(rng):
    return ROOT @ rng.normal(size=(2, 200))


def fit(x):
    return {"estimate": np.corrcoef(x)[0, 1]}
