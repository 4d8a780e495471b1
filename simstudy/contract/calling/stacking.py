"""SciPy's tests that give each data set of a stack the very answer that it gets alone.

SciPy's wrapper costs far more than the arithmetic of a small test, and a stack pays it once. Each
test here is held to equality with single calls, so stacking is no part of a key.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.config.python import library_name
from simstudy.contract.calling.names import Function

Rows = Callable[[Sequence[NDArray[Any]]], NDArray[np.bool_]]
"""Marks the data sets of a stack that may stay in it."""


def _finite(samples: Sequence[NDArray[Any]]) -> NDArray[np.bool_]:
    return np.all([np.isfinite(sample).all(axis=1) for sample in samples], axis=0)


def _distinct(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.all(np.diff(np.sort(values, axis=1), axis=1) > 0, axis=1)


def _without_ties(samples: Sequence[NDArray[Any]]) -> NDArray[np.bool_]:
    """One tie anywhere in a stack would change the method for all of it."""
    return _finite(samples) & _distinct(np.hstack(samples))


def _without_tied_differences(samples: Sequence[NDArray[Any]]) -> NDArray[np.bool_]:
    sizes = abs(samples[0] - samples[1] if len(samples) > 1 else samples[0])
    return _finite(samples) & _distinct(sizes) & (sizes > 0).all(axis=1)


STACKABLE: dict[str, tuple[Rows, Sequence[str]]] = {
    "ttest_1samp": (_finite, ["popmean"]),
    "ttest_ind": (_finite, ["equal_var", "trim"]),
    "ttest_rel": (_finite, []),
    "f_oneway": (_finite, ["equal_var"]),
    "pearsonr": (_finite, []),
    "ranksums": (_finite, []),
    "kruskal": (_finite, []),
    "friedmanchisquare": (_finite, []),
    "brunnermunzel": (_finite, ["distribution"]),
    "levene": (_finite, ["center"]),
    "fligner": (_finite, ["center"]),
    "bartlett": (_finite, []),
    "mannwhitneyu": (_without_ties, ["use_continuity", "method"]),
    "wilcoxon": (_without_tied_differences, ["zero_method", "correction", "method"]),
}
"""Each test's rule, and the options that it may have besides ``alternative`` and ``nan_policy``."""


def stackable_rows(function: Function, options: Mapping[str, Any]) -> Rows | None:
    """Give the rule of a test that can be stacked with these options."""
    name = (library_name(function) or "").removeprefix("scipy.stats:")
    if name not in STACKABLE or not function.__module__.startswith("scipy."):
        return None
    rule, allowed = STACKABLE[name]
    is_plain = all(isinstance(value, str | int | float) for value in options.values())
    return rule if is_plain and {*allowed, "alternative", "nan_policy"} >= set(options) else None
