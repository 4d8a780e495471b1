"""Whether groups differ in more than their means, which relabelling would mix away."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from simstudy.methods.calibration import standardize, warn
from simstudy.methods.groups import Groups
from simstudy.methods.inputs import Floats, center
from simstudy.methods.means.contrast_scoring import ContrastScorer
from simstudy.methods.means.contrasts import Design, row_orders
from simstudy.methods.means.relabelling import FEWEST_ROWS
from simstudy.methods.means.scaling import scaled
from simstudy.methods.means.studentizing import gram_rows
from simstudy.methods.options import Options

# Spreads plainly differ if an F test of the rows' log sizes gives this p-value, and by this ratio.
PLAIN_PVALUE, PLAIN_RATIO = 0.02, 1.1
# Flipping the signs of m rows hardly gives a p-value below 2^(1 - m). With this many rows in each
# group that costs little, and a hint is enough to choose it. Smaller groups need more evidence.
MANY_ROWS, HINT_PVALUE, EVIDENT_PVALUE, DRAWS = 12, 0.2, 0.02, 99
# A row that the model all but fits says nothing of its spread.
LEAST_KEPT = 0.05


def _sizes(values: Floats, full: Design) -> Floats:
    """Each row's mean squared residual, allowing for its leverage; NaN if that is too great."""
    squares = (full.residuals(values) ** 2).mean(axis=1)
    sizes = squares / np.where(full.kept > LEAST_KEPT, full.kept, np.nan)
    return sizes + 1e-6 * squares.mean()


def _fit(terms: Floats, response: Floats) -> Floats:
    """Least squares on the rows with a response, and its prediction for all rows."""
    known = np.isfinite(response)
    return terms @ np.linalg.lstsq(terms[known], response[known], rcond=1e-8)[0]


def fitted_spreads(residuals: Floats, design: Design) -> Floats:
    """Each row's spread, log-linear in its group and covariates: a Gamma regression, by scoring.

    Each step weighs the rows anew. Otherwise noisy rows would pass their spread on to the others,
    through the fit and through the columns' scales.
    """
    terms, logs = design.full.basis, np.zeros(len(residuals))
    for _ in range(4):
        spreads = np.exp(logs / 2)
        weighted = design.over(spreads)
        sizes = _sizes(scaled(weighted.residuals(residuals / spreads[:, None])), weighted.full)
        means = np.maximum(_fit(terms, sizes / np.nanmean(sizes)), 0.1)
        logs = _fit(terms, logs + np.log(means))
        # The limit keeps a row of great leverage from running away.
        logs = np.clip(logs - np.median(logs), -8, 8)
    return np.exp(logs / 2)


def spreads_differ(residuals: Floats, design: Design, harmless: Floats) -> bool:
    """Whether spreads follow the groups or covariates, beyond the terms that are ``harmless``."""
    logs = np.log(_sizes(scaled(residuals), design.full))
    known, terms = np.isfinite(logs), design.full.basis
    tested, left = terms.shape[1] - harmless.shape[1], known.sum() - terms.shape[1]
    if left < 1:
        return False
    fitted = _fit(terms, logs)[known]
    effects, errors = fitted - _fit(harmless, logs)[known], logs[known] - fitted
    f = (effects @ effects / tested) / max(errors @ errors / left, 1e-12)
    plain = special.fdtrc(tested, left, f) < PLAIN_PVALUE
    return bool(plain and np.exp(np.ptp(effects) / 2) > PLAIN_RATIO)


def call_for_flips(
    residuals: Floats, design: Design, strata: NDArray[np.intp], options: Options
) -> bool:
    """Whether some group gives U(2) a greater variance than relabelled rows would.

    That variance follows tr Σ², and so both spread and correlation. The relabellings have a fixed
    seed, so that the data alone decide.
    """
    fewest = np.count_nonzero(design.indicators, axis=1).min()
    if fewest < FEWEST_ROWS:
        return False
    n, rng = len(residuals), np.random.default_rng(0)
    scorer = ContrastScorer(scaled(residuals), options, design, False, gram_rows(n, rng))
    orders = np.vstack([np.arange(n), row_orders(strata, rng)(DRAWS)])
    logs = np.log(np.maximum(scorer.second_variances(orders), 1e-300))
    # The allowances keep rounding from counting where nothing varies.
    largest = standardize(center(logs.T), logs.var(axis=1) - 1e-12).max(axis=1)
    pvalue = np.mean(largest >= largest[0] - 1e-9)
    return bool(pvalue <= (HINT_PVALUE if fewest >= MANY_ROWS else EVIDENT_PVALUE))


def warn_of_small_groups(groups: Groups, spreads: Floats) -> None:
    for code, (name, size) in enumerate(zip(groups.names, groups.sizes, strict=True)):
        inside = groups.codes == code
        ratio = np.median(spreads[inside]) / np.median(spreads[~inside])
        if size < FEWEST_ROWS and ratio > PLAIN_RATIO:
            warn(
                f"group {name!r} is {ratio:.1f} times as spread as the others and has only "
                f"{size} rows, so this test may reject too often"
            )
