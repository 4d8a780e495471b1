"""How the rows' overall spread depends on their group and their covariates."""

import numpy as np
from scipy import special

from simstudy.methods.inputs import Floats
from simstudy.methods.means.contrasts import Design
from simstudy.methods.means.scaling import scaled

# Spreads plainly differ if an F test of the rows' log sizes gives this p-value, and by this ratio.
PLAIN_PVALUE, PLAIN_RATIO = 1e-3, 1.1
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

    Each step weighs the rows anew, or the noisy ones would pass their spread on through the fit.
    """
    values, terms, logs = scaled(residuals), design.full.basis, np.zeros(len(residuals))
    for _ in range(6):
        spreads = np.exp(logs / 2)
        sizes = _sizes(values / spreads[:, None], design.over(spreads).full)
        means = np.maximum(_fit(terms, sizes / np.nanmean(sizes)), 0.1)
        logs = _fit(terms, logs + np.log(means))
        # The limit keeps a row of great leverage from running away.
        logs = np.clip(logs - np.median(logs), -8, 8)
    return np.exp(logs / 2)


def plainly_differ(residuals: Floats, design: Design, harmless: Floats) -> bool:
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
