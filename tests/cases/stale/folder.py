"""Data sets that were simulated beforehand, in a folder that a parameter names."""

import numpy as np


def generate(rng, folder):
    return np.loadtxt(f"{folder}/{rng.integers(10)}.csv")


def fit(x):
    return {"estimate": x.mean()}
