"""A fixed design that is drawn, unseeded, at import. The two methods are the same."""

import numpy as np

DESIGN = np.random.normal(size=5)  # noqa: NPY002


def generate(rng):
    return DESIGN + rng.normal(0, 0.01, 5)


def fit(y):
    return {"estimate": y.mean()}


def twin(y):
    return {"estimate": y.mean()}
