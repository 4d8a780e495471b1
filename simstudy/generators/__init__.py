"""Built-in data generators. Each is ``f(rng, **parameters)``, like a user's own."""

from simstudy.generators.counts import binomial_groups
from simstudy.generators.covariance import (
    equicorrelated_block,
    independent,
    one_factor,
    two_sample_covariance,
)
from simstudy.generators.means import one_sample, two_samples
from simstudy.generators.regression import glm
from simstudy.generators.sparse import sparse_covariance

__all__ = [
    "binomial_groups",
    "equicorrelated_block",
    "glm",
    "independent",
    "one_factor",
    "one_sample",
    "sparse_covariance",
    "two_sample_covariance",
    "two_samples",
]
