"""Rank tests within each cell by their distance from an ideal, and average over the cells."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from simstudy.summarise.covariance import Covariance

DRAWS = 64


class Ranks(NamedTuple):
    """Each has one number for each test."""

    mean_rank: NDArray
    mean_rank_mcse: NDArray
    share_best: NDArray
    share_best_mcse: NDArray


def loss(values: NDArray, ideal: float) -> NDArray:
    """How bad each value is. An infinite ideal means the higher, or the lower, the better."""
    if np.isinf(ideal):
        return -np.sign(ideal) * values
    # Otherwise 0.94 and 0.96 would not be equally far from 0.95.
    return abs(values - ideal).round(12) if ideal else abs(values)


def rank(values: NDArray, ideal: float, is_barred: NDArray, covariance: Covariance) -> Ranks:
    """Rank the columns of ``values`` in each row. Barred entries share the last places.

    A test counts as best if its loss exceeds the least by no more than the paired error allows, at
    the 5% level over its rivals. The errors are the spread over normal draws about the values.
    """
    cells, n_tests = np.arange(len(values)), values.shape[1]
    between = covariance.within_cells()
    variances = np.einsum("nii->ni", between)
    critical = ndtri(1 - 0.025 / max(n_tests - 1, 1))

    def summary(values: NDArray) -> NDArray:
        losses = np.where(is_barred, np.inf, np.minimum(loss(values, ideal), np.finfo(float).max))
        best, sides = losses.argmin(axis=1), np.where(values < ideal, -1, 1)
        shared = between[cells, best] * sides * sides[cells, best, None]
        error = np.sqrt(np.maximum(variances + variances[cells, best, None] - 2 * shared, 0))
        is_best = (losses <= losses[cells, best, None] + critical * error) & ~is_barred
        return np.array([_midranks(losses).mean(axis=0), is_best.mean(axis=0)])

    drawn = [summary(values + e) for e in covariance.draws(np.random.default_rng(0), DRAWS)]
    (mean_rank, share_best), errors = summary(values), np.std(drawn, axis=0, ddof=1)
    return Ranks(mean_rank, errors[0], share_best, errors[1])


def _midranks(losses: NDArray) -> NDArray:
    """Ranks from 1 in each row, where equal losses share the mean of their places."""
    upward, downward = (
        np.argsort(np.argsort(part, axis=1, kind="stable"), axis=1)
        for part in (losses, losses[:, ::-1])
    )
    # Among equals one sort counts up and the other down, so their mean is the same for all.
    return 1 + (upward + downward[:, ::-1]) / 2
