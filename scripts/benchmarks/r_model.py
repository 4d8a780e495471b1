"""Data that cost nothing to make, and a method that does nothing with them."""

from functools import cache

import numpy as np

X, Y = np.random.default_rng(0).normal(size=(2, 30))


def vectors(rng):
    return X, Y


@cache
def _frame():
    import pandas as pd

    return pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 20))).add_prefix("x")


def frame(rng):
    return _frame()


def nothing(*data):
    return 0.5
