"""Rows in two or more groups, whose means differ in a share of the columns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simstudy.generators.checks import (
    checked_by_trial,
    require_choice,
    require_count,
    require_number,
)
from simstudy.generators.effects import sparse_signal
from simstudy.generators.noise import Array, correlate, innovations
from simstudy.generators.real_data import matrix, reads

Codes = NDArray[np.intp]


@checked_by_trial()
def k_samples(
    rng: np.random.Generator,
    n: int | Sequence[int],
    p: int,
    k: int | None = None,
    imbalance: float = 1,
    sparsity: float = 0,
    signal: float = 0,
    pattern: str = "one",
    signs: str = "positive",
    covariance: str = "identity",
    correlation: float = 0.5,
    distribution: str = "gaussian",
    df: float = 10,
    frequency: float = 0.05,
    spread: float = 1,
    confounding: float | None = None,
) -> tuple[Array, Codes] | tuple[Array, Codes, Array]:
    """Draw rows and their groups, numbered from 0; and a covariate if there is ``confounding``.

    Parameters
    ----------
    n : int or list of int
        The rows of each group, or with ``k`` of all groups together.
    p : int
        Columns.
    k : int, optional
        The number of groups that share the ``n`` rows.
    imbalance : float
        With ``k``, about how many times as large the first group is as the last. Those between
        shrink by a constant factor.
    sparsity, signal, signs
        As in `one_sample`: the shift of a group's mean.
    pattern : {"one", "each", "trend"}
        Shift the last group; shift each group, in columns drawn for it alone; or shift the same
        columns in equal steps, from nothing in the first group to ``signal`` in the last.
    covariance, correlation, distribution, df, frequency
        As in `one_sample`.
    spread : float
        The last group's standard deviation. The first's is 1, and those between follow a
        constant factor.
    confounding : float, optional
        Draw a covariate of standard deviation 1, whose mean rises by 2 from the first group to
        the last. Its coefficient in each column is normal, with this mean and standard deviation.
    """
    require_number("spread", spread, 0, strict=True)
    groups = _codes(n, k, imbalance)
    steps = groups / groups[-1]
    noise = innovations(rng, len(groups), p, distribution, df, frequency)
    x = correlate(noise, covariance, correlation) * spread ** steps[:, None]
    x += _shifts(rng, groups, p, sparsity, signal, pattern, signs)
    if confounding is None:
        return x, groups
    require_number("confounding", confounding)
    covariate = rng.normal(2 * steps)[:, None]
    return x + covariate * confounding * rng.normal(1, 1, p), groups, covariate


def _all_columns(file: str, drop: Sequence[str] = ()) -> Array:
    return matrix(file, drop=drop)


@reads(_all_columns, "file")
def relabel_groups(
    rng: np.random.Generator,
    file: str,
    n: int | Sequence[int],
    p: int,
    k: int | None = None,
    imbalance: float = 1,
    sparsity: float = 0,
    signal: float = 0,
    pattern: str = "one",
    signs: str = "positive",
    drop: Sequence[str] = (),
    prepared: Array | None = None,
) -> tuple[Array, Codes]:
    """Deal a data file's rows at random into groups, and add a difference between those.

    Parameters
    ----------
    file, drop
        As in `resample_rows`.
    n, k, imbalance, p
        As in `k_samples`. The rows and columns are drawn afresh for each replicate.
    sparsity, signal, pattern, signs
        As in `k_samples`, in each column's standard deviations.
    prepared : optional
        The data, which a study reads once for each cell and passes here. Do not set it.
    """
    data = _all_columns(file, drop) if prepared is None else prepared
    groups = _codes(n, k, imbalance)
    require_count("the number of rows", len(groups), 1, len(data))
    require_count("p", p, 1, data.shape[1])
    data = data[:, rng.choice(data.shape[1], p, replace=False)]
    x = rng.choice(data, len(groups), replace=False)
    shifts = _shifts(rng, groups, p, sparsity, signal, pattern, signs)
    return x + data.std(axis=0, ddof=1) * shifts, groups


def _codes(n: int | Sequence[int], k: int | None, imbalance: float) -> Codes:
    """Each row's group, in rising order."""
    require_number("imbalance", imbalance, 0, strict=True)
    if isinstance(n, Sequence | np.ndarray) and not isinstance(n, str):
        if k not in (None, len(n)) or imbalance != 1 or len(n) < 2:
            raise ValueError(
                "a list n needs 2 sizes or more, and leaves no room for k or imbalance"
            )
        for size in n:
            require_count("each of n", size, 2)
        return np.repeat(np.arange(len(n)), n)
    if k is None:
        raise ValueError("give the number of groups as k, or list their sizes as n")
    require_count("k", k, 2)
    require_count("n", n, 2 * k)
    shares = np.geomspace(imbalance, 1, k)
    sizes = np.diff(np.round(n * np.cumsum(shares) / shares.sum()), prepend=0).astype(int)
    if sizes.min() < 2:
        raise ValueError(f"imbalance {imbalance:g} leaves a group fewer than 2 of the {n} rows")
    return np.repeat(np.arange(k), sizes)


def _shifts(
    rng: np.random.Generator,
    groups: Codes,
    p: int,
    sparsity: float,
    signal: float,
    pattern: str,
    signs: str,
) -> Array:
    """Each row's mean."""
    require_choice("pattern", pattern, ("one", "each", "trend"))
    last = groups[-1]
    if pattern == "each":
        if signal and sparsity == 1 and signs == "positive":
            raise ValueError("pattern 'each' would shift all groups alike; lower the sparsity")
        each = [sparse_signal(rng, p, sparsity, signal, signs=signs) for _ in range(last + 1)]
        return np.array(each)[groups]
    shift = sparse_signal(rng, p, sparsity, signal, signs=signs)
    return np.outer(groups == last if pattern == "one" else groups / last, shift)
