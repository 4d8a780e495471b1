"""A method that looks up an estimator, which registers itself from another file."""

import registry_entries  # noqa: F401
from registry_table import FITS


def generate(rng):
    return rng.normal(0, 1, 10)


def fit(x):
    return {"estimate": FITS["shifted"](x)}
