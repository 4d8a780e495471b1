"""Wilson intervals for rejection rates, and the flag on sizes that differ from nominal."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

SIZE_CONFIDENCE = 0.99


def wilson_interval(
    rates: xr.Dataset, confidence: float = 0.95
) -> tuple[xr.DataArray, xr.DataArray]:
    """The score interval of Wilson (1927) for each rejection rate.

    Parameters
    ----------
    rates
        A cube, with ``rejection_rate``, ``mcse`` and ``n_valid``. Where a shared reference makes
        ``mcse`` larger than the binomial error, the interval uses the number of independent
        replicates that would give that error.
    confidence
        The interval's level.

    Returns
    -------
    low, high
        NaN where no replicate is valid.
    """
    rate, n = rates["rejection_rate"], rates["n_valid"].where(rates["n_valid"] > 0)
    variance = rate * (1 - rate)
    effective = (variance / rates["mcse"].where(variance > 0) ** 2).fillna(n)
    shrink = ndtri((1 + confidence) / 2) ** 2 / np.minimum(n, effective)
    centre = (rate + shrink / 2) / (1 + shrink)
    half = np.sqrt(shrink * variance + shrink**2 / 4) / (1 + shrink)
    return (centre - half).where(rate != 0, 0), (centre + half).where(rate != 1, 1)


def size_flag(rates: xr.Dataset) -> xr.DataArray:
    """1 where the 99% Wilson interval lies above alpha, -1 where below, otherwise 0."""
    low, high = wilson_interval(rates, SIZE_CONFIDENCE)
    return (low > rates["alpha"]).astype(int) - (high < rates["alpha"]).astype(int)
