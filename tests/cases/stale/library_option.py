"""A method that fails on a negative number only if NumPy has been told to raise."""

import numpy as np


def generate(rng):
    return rng.normal(1, 1, 5)


def fit(x):
    return {"estimate": np.nanmean(np.log(x))}
