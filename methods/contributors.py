"""The columns or pairs that depart most from the null."""

from collections.abc import Callable, Sequence

import numpy as np

from simstudy.methods.calibration import standardize
from simstudy.methods.inputs import Floats
from simstudy.methods.results import Contributor

STRIP = 128


def _largest(zscores: Floats, k: int) -> list[int]:
    sizes = np.abs(zscores).ravel()
    candidates = np.argpartition(-sizes, k)[:k] if k < sizes.size else np.arange(sizes.size)
    return sorted(candidates.tolist(), key=lambda index: (-sizes[index], index))


def largest_columns(estimates: Floats, zscores: Floats, k: int) -> list[Contributor]:
    return [Contributor((j,), float(estimates[j]), float(zscores[j])) for j in _largest(zscores, k)]


def largest_in_groups(
    estimates: Floats, zscores: Floats, groups: Sequence[str], k: int
) -> list[Contributor]:
    """Columns, each with the group that departs most in it. The arrays are by group and column."""
    leading = np.abs(zscores).argmax(axis=0)
    at = leading, np.arange(len(leading))
    return [
        one._replace(label=(*one.label, groups[leading[int(one.label[0])]]))
        for one in largest_columns(estimates[at], zscores[at], k)
    ]


def _largest_pairs(
    strip: Callable[[slice], tuple[Floats, Floats]], p: int, offset: int, k: int
) -> list[Contributor]:
    found = []
    for start in range(0, p, STRIP):
        estimates, zscores = strip(slice(start, start + STRIP))
        rows, columns = np.triu_indices(len(zscores), start + offset, p)
        for index in _largest(zscores[rows, columns], k):
            at = int(rows[index]), int(columns[index])
            label = (start + at[0], at[1])
            found.append(Contributor(label, float(estimates[at]), float(zscores[at])))
    return sorted(found, key=lambda one: -abs(one.zscore))[:k]


def largest_correlations(centered: Floats, k: int) -> list[Contributor]:
    """Pairs by their correlation r, whose null standard deviation is 1/√(n - 1)."""
    n, p = centered.shape
    unit = centered / np.linalg.norm(centered, axis=0)

    def strip(rows: slice) -> tuple[Floats, Floats]:
        correlations = unit[:, rows].T @ unit
        return correlations, correlations * np.sqrt(n - 1)

    return _largest_pairs(strip, p, 1, k)


def largest_differences(x: Floats, y: Floats, exponent: int, k: int) -> list[Contributor]:
    """Entries by the difference of two centred samples' covariances, studentised as U(∞) is."""

    def moments(sample: Floats, rows: slice) -> tuple[Floats, Floats]:
        n = len(sample)
        covariances = sample[:, rows].T @ sample / n
        return covariances, ((sample[:, rows] ** 2).T @ sample**2 / n - covariances**2) / n

    def strip(rows: slice) -> tuple[Floats, Floats]:
        (first, first_error), (second, second_error) = moments(x, rows), moments(y, rows)
        difference = first - second
        return np.ldexp(difference, 2 * exponent), standardize(
            difference, first_error + second_error
        )

    return _largest_pairs(strip, x.shape[1], 0, k)
