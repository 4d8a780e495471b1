"""What a result is: some fields of fixed meaning, and any number of named metrics.

A method gives one result for each of its *outputs*. The main output has the empty name.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Literal

import numpy as np
from numpy.typing import NDArray

FIELDS = (
    *("pvalue", "reject", "statistic", "zscore", "estimate"),
    *("se", "df", "ci_low", "ci_high", "pvalue_se"),
)
LEADING = ("pvalue", "reject", "estimate", "ci_low", "ci_high")
"""The fields that make a result on their own. The first that it has decides if it is valid."""
AIMING = ("estimate", "ci_low", "ci_high")
"""The fields that aim at a truth."""
TRUTH = "truth"
METRIC = "metric:"
"""Goes before a metric's name where it is stored, so that any name will do."""

Column = tuple[str, str]
"""An output's name, and a field, `TRUTH` or a metric."""

Trait = tuple[Literal["term", "ignored", "shared truth", "unmatched truth", "global state"], str]
"""What was noticed while reading, and of which output, key or step."""


def label_of(method: str, output: str) -> str:
    """Name one output of a method, as the dimension ``test`` does."""
    return f"{method}.{output}" if output else method


def deciding(names: Collection[str]) -> list[str]:
    """Pick the columns of a result of which one must be a number for it to be valid."""
    return [name for name in LEADING if name in names] or [n for n in names if n != TRUTH]


def faults(
    result: Mapping[str, NDArray[np.float64]], output: str
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Yield each way in which a result can be invalid, with the replicates where it is."""
    of = f" of the output {output}" if output else ""
    names = deciding(result)
    first = result[names[0]]
    match names[0]:
        case "pvalue":
            yield f"the p-value{of} is NaN or missing", np.isnan(first)
            yield (
                f"the p-value{of} is outside [0, 1] (if it is none, set `returns`)",
                (first < 0) | (first > 1),
            )
        case "reject":
            yield f"the decision{of} is neither true nor false", (first != 0) & (first != 1)
        case "estimate":
            yield f"the estimate{of} is not finite", ~np.isfinite(first)
        case _:
            yield f"the result{of} is NaN", np.all([np.isnan(result[n]) for n in names], axis=0)


def void_invalid(
    values: Mapping[Column, NDArray[np.float64]],
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Make the fields of invalid results NaN, in place, and yield the `faults` that occur.

    Metrics stay, or the share of fits that converged would be taken among those that did.
    """
    results: dict[str, dict[str, NDArray[np.float64]]] = {}
    for (output, name), row in values.items():
        results.setdefault(output, {})[name] = row
    for output, result in results.items():
        for text, invalid in list(faults(result, output)):
            if invalid.any():
                for name, row in result.items():
                    if not name.startswith(METRIC):
                        row[invalid] = np.nan
                yield text, invalid
