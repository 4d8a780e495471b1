"""Many binomial groups, of which a few have a different probability."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from simstudy.generators.checks import checked_by_trial, require_count, require_number
from simstudy.generators.effects import sparse_signal


@checked_by_trial()
def binomial_groups(
    rng: np.random.Generator,
    k: int,
    n: int | Sequence[int] | str,
    pi: float | Sequence[float],
    theta: float = 0,
    sparsity: float = 0,
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Draw the ``successes`` and ``trials`` of k binomial groups.

    Parameters
    ----------
    k : int
        Groups.
    n : int, list of k ints, or str
        Trials in each group. A range such as "1..40" gives sizes that rise from one end to the
        other by a constant factor, rounded.
    pi : float or list of k floats
        Probability of success before any shift.
    theta, sparsity : float
        ⌊k · sparsity⌋ groups, chosen afresh for each replicate, have ``theta`` added to their
        log-odds.
    """
    require_count("k", k)
    if isinstance(n, str):
        n = _rising_sizes(n, k)
    trials = _per_group("n", n, k, lambda value: require_count("n", value))
    base = _per_group("pi", pi, k, lambda value: require_number("pi", value, 0, 1, strict=True))
    shift = sparse_signal(rng, k, sparsity, theta, "theta")
    return rng.binomial(trials, expit(logit(base) + shift)), trials


def _rising_sizes(text: str, k: int) -> list[int]:
    ends = re.fullmatch(r"([1-9]\d*)\.\.([1-9]\d*)", text)
    if not ends:
        raise ValueError(f"n must be a whole number, a list or a range like 1..40, not {text!r}")
    return [round(size) for size in np.geomspace(int(ends[1]), int(ends[2]), k).tolist()]


def _per_group(name: str, given: Any, k: int, require: Callable[[Any], None]) -> NDArray[Any]:
    listed = isinstance(given, list | tuple | np.ndarray)
    if listed and len(given) != k:
        raise ValueError(f"{name} must be one value or a list of k={k}, not of {len(given)}")
    for value in given if listed else [given]:
        require(value)
    return np.array(given) if listed else np.full(k, given)
