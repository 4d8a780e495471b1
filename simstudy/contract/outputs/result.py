"""What a result is: some fields of fixed meaning, and any number of named metrics.

A method gives one result for each of its *outputs*. The main output has the empty name.
"""

from collections.abc import Iterator, Mapping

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
LABEL = "label:"
"""Goes before the name of a metric whose values are strings: see `labels`."""

Column = tuple[str, str]
"""An output's name, and a field, `TRUTH` or a metric."""

Trait = tuple[str, str]
"""What was noticed while reading, such as ``term``, and of which output, key or step."""

_NOT_GIVEN = np.uint64(0x7FF8_0000_0000_4E47)


def label_of(method: str, output: str) -> str:
    """Name one output of a method, as the dimension ``test`` does."""
    return f"{method}.{output}" if output else method


def not_given(shape: int | tuple[int, ...]) -> NDArray[np.float64]:
    """Make an array of the NaN that marks a column which a replicate's output did not have.

    Like R's NA, it differs from any NaN that arithmetic gives in its low bits. Replicates share
    their columns when they are stored, and this keeps what each of them returned.
    """
    bits = np.empty(shape, dtype=np.uint64)
    bits.fill(_NOT_GIVEN)
    return bits.view(np.float64)


def is_given(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the replicates whose output had this column, even if as NaN."""
    return values.view(np.uint64) != _NOT_GIVEN


def is_valid(result: Mapping[str, NDArray[np.float64]], size: int) -> NDArray[np.bool_]:
    """Mark the replicates that have a valid result, once `void_invalid` has been applied."""
    first = next((result[name] for name in LEADING if name in result), None)
    if first is not None and (has_first := ~np.isnan(first)).all():
        return has_first
    leads, has_leading, gives_other, has_other, has_label = np.zeros((5, size), dtype=bool)
    for name, values in result.items():
        if name in LEADING:
            leads |= is_given(values)
            has_leading |= ~np.isnan(values)
        elif name.startswith(LABEL):
            has_label |= ~np.isnan(values)
        elif name != TRUTH:
            gives_other |= is_given(values)
            has_other |= ~np.isnan(values)
    # A remark beside numbers that are all NaN does not make a result of them.
    return np.where(leads, has_leading, np.where(gives_other, has_other, has_label))


def _faults(
    result: Mapping[str, NDArray[np.float64]], output: str
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Yield each way in which a result can be invalid, with the replicates where it is.

    Each replicate is judged by the first leading field that it has itself.
    """
    of = f" of the output {output}" if output else ""
    unjudged = np.any([is_given(values) for values in result.values()], axis=0)
    for name in (name for name in ("pvalue", "reject", "estimate") if name in result):
        values = result[name]
        judged = unjudged & is_given(values)
        unjudged = unjudged & ~judged
        if name == "pvalue":
            yield f"the p-value{of} is NaN or missing", judged & np.isnan(values)
            yield (
                f"the p-value{of} is outside [0, 1] (if it is none, set `returns`)",
                (values < 0) | (values > 1),
            )
        elif name == "reject":
            yield f"the decision{of} is neither true nor false", judged & ~np.isin(values, (0, 1))
        else:
            yield f"the estimate{of} is not finite", judged & ~np.isfinite(values)
    if unjudged.any():
        yield f"the result{of} is NaN", unjudged & ~is_valid(result, len(unjudged))


def void_invalid(
    values: Mapping[Column, NDArray[np.float64]],
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Make the fields of invalid results NaN, in place, and yield each fault with its replicates.

    Metrics stay, or the share of fits that converged would be taken among those that did.
    """
    results: dict[str, dict[str, NDArray[np.float64]]] = {}
    for (output, name), row in values.items():
        results.setdefault(output, {})[name] = row
    for output, result in results.items():
        for text, invalid in list(_faults(result, output)):
            if invalid.any():
                for name, row in result.items():
                    if not name.startswith((METRIC, LABEL)):
                        row[invalid & is_given(row)] = np.nan
                yield text, invalid
