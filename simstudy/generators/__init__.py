"""Built-in data generators. Each is ``f(rng, **parameters)``, like a user's own."""

from simstudy.generators.counts import binomial_groups
from simstudy.generators.covariance import (
    equicorrelated_block,
    independent,
    one_factor,
    two_sample_covariance,
)
from simstudy.generators.groups import k_samples, relabel_groups
from simstudy.generators.means import one_sample, two_samples
from simstudy.generators.nulls import random_count_null, random_null
from simstudy.generators.real_data import relabel, resample_rows, shuffled_gene_set
from simstudy.generators.real_signals import resample_groups
from simstudy.generators.regression import glm
from simstudy.generators.sparse import sparse_covariance
from simstudy.generators.volatility import volatile_sectors

__all__ = [
    "binomial_groups",
    "equicorrelated_block",
    "glm",
    "independent",
    "k_samples",
    "one_factor",
    "one_sample",
    "random_count_null",
    "random_null",
    "relabel",
    "relabel_groups",
    "resample_groups",
    "resample_rows",
    "shuffled_gene_set",
    "sparse_covariance",
    "two_sample_covariance",
    "two_samples",
    "volatile_sectors",
]
