"""A generator that draws from a stream of its module's, which restarts at every import."""

import numpy as np

RNG = np.random.default_rng(0)


def generate(rng):
    return RNG.normal(size=10)


def fit(x):
    return {"estimate": x.mean()}
