"""The resamples of `mean_2samp`: relabellings, plain or with each group keeping its spread, and
the choice between those and `flipping`.

Relabelling mixes the groups. If a small group is the more variable, the data's statistics rest
on its few rows and the relabelled ones on many, and no studentising makes their tails agree.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np

from simstudy.methods.calibration import warn
from simstudy.methods.few_rows import exhaust, warn_of_few
from simstudy.methods.inputs import Floats, center
from simstudy.methods.means.flipping import correlations_differ
from simstudy.methods.means.scaling import scaled
from simstudy.methods.options import Options
from simstudy.methods.resampling import Draw

# Spreads plainly differ if the rows' log sizes do by this t, and by this ratio.
PLAIN_T, PLAIN_RATIO = 4.0, 1.2
# With fewer rows in a group, its spread cannot be told from its mean.
FEWEST_ROWS = 4


def relabellings(
    labels: Floats, calibration: str, options: Options, *, keep_spreads: bool
) -> tuple[Draw, Options]:
    """Random relabellings, or by default all of them where they are few.

    Swapping two groups of one size gives a tie, unless each is to keep its spread.
    """
    n, n_x, rng = len(labels), int(labels.sum()), options.rng
    count = _count(n, n_x)

    def draw(size: int) -> Floats:
        return rng.permuted(np.tile(labels, (size, 1)), axis=1)

    def others() -> Floats:
        marks = np.zeros((count, n))
        np.put_along_axis(marks, np.array(list(combinations(range(n), n_x))), 1, axis=1)
        return marks[1:]

    mirrored = 2 * n_x == n and not keep_spreads
    if calibration != "asymptotic":
        warn_of_few(count, "ways to relabel the rows", mirrored, options)
    if calibration == "auto":
        return exhaust(count, others, draw, options, mirrored=mirrored)
    return draw, options


def flips(n_x: int, n_y: int, calibration: str, options: Options) -> tuple[Draw, Options]:
    """Random signs for the rows. By default they are no more than there are relabellings, so
    that all sets of a table's columns have as many resamples, whichever kind each takes.
    """
    n = n_x + n_y
    if min(n_x, n_y) < FEWEST_ROWS:
        raise ValueError(f"the wild calibration needs {FEWEST_ROWS} rows in each group")
    if calibration == "auto":
        count = _count(n, n_x)
        warn_of_few(count, "ways to relabel the rows", False, options)
        options = replace(options, n_resamples=min(options.n_resamples, count - 1))
    return lambda size: 2.0 * options.rng.integers(2, size=(size, n), dtype=np.int8) - 1, options


def _count(n: int, n_x: int) -> int:
    """Any count beyond this is as good as infinite, and the true one can take long to find."""
    return math.comb(n, min(n_x, n - n_x, 40))


def _row_sizes(x: Floats, y: Floats) -> list[Floats]:
    """For each group, its rows' mean squared deviations, in units of the pooled columns."""
    units = np.maximum(np.abs(x).max(axis=0), np.abs(y).max(axis=0))
    x, y = x / units, y / units
    precisions = 1 / (np.vstack([x, y]).var(axis=0) * x.shape[1])
    return [center(g) ** 2 @ precisions * len(g) / (len(g) - 1) + 1e-12 for g in (x, y)]


def choose(x: Floats, y: Floats) -> str:
    """The calibration for these groups."""
    sizes, n_x, n_y = _row_sizes(x, y), len(x), len(y)
    if min(n_x, n_y) >= FEWEST_ROWS and correlations_differ(x, y):
        return "wild"
    first, second = map(np.log, sizes)
    variance = (n_x * first.var() + n_y * second.var()) / (n_x + n_y - 2) * (1 / n_x + 1 / n_y)
    ratio = math.sqrt(sizes[0].mean() / sizes[1].mean())
    plain = abs(first.mean() - second.mean()) > PLAIN_T * math.sqrt(variance)
    if not plain or 1 / PLAIN_RATIO < ratio < PLAIN_RATIO:
        return "permutation"
    if min(n_x, n_y) >= FEWEST_ROWS:
        return "scaled-permutation"
    if n_x != n_y and (ratio > 1) == (n_x < n_y):
        warn(
            f"the group of {min(n_x, n_y)} rows is {max(ratio, 1 / ratio):.1f} times as spread as "
            "the other, so this test may reject too often; use calibration='scaled-permutation'"
        )
    return "permutation"


def equalized(x: Floats, y: Floats) -> tuple[Floats, tuple[float, float]]:
    """All rows about their best common mean, each over its group's spread; and those spreads."""
    variances = np.array([sizes.mean() for sizes in _row_sizes(x, y)])
    spreads = np.sqrt(variances / variances.max())
    by_row = np.repeat(spreads, [len(x), len(y)])
    rows = np.vstack([x, y])
    rows -= np.average(rows, axis=0, weights=by_row**-2)
    rows += _centring_error(rows / by_row[:, None], float(np.sum(by_row**-2)))
    return rows / by_row[:, None], (float(spreads[0]), float(spreads[1]))


def scaled_uncentered(centered: Floats, scale: Callable[[Floats], Floats] = scaled) -> Floats:
    """Scaled columns, as if their mean had been known."""
    rows = scale(centered)
    return rows + _centring_error(rows, len(rows))


def _centring_error(rows: Floats, precision: float) -> Floats:
    """A shift of all rows that is as large as the error of their estimated mean.

    Centring correlates the rows negatively, which over many columns biases whatever weighs the
    groups' rows unequally. A common shift undoes that, and changes no difference of means. Its
    signs only have to be unrelated to the data, so they have a fixed seed.
    """
    n, p = rows.shape
    signs = np.random.default_rng(0).choice([-1.0, 1.0], p)
    return signs * np.sqrt((rows**2).sum(axis=0) / ((n - 1) * precision))
