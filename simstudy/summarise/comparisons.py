"""Fair comparisons of power: adjusted for size, and paired on the same data sets."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from simstudy.summarise.replicates import valid

Vector = NDArray[np.float64]


def adjusted_power(
    replicates: xr.Dataset, alpha: Sequence[float], nulls: Mapping[str, Sequence[int]]
) -> xr.Dataset:
    """Power with each test's critical value taken from its p-values in the matching null cell.

    A p-value is ranked among the m null ones, and rejects if its rank is at most alpha (m + 1).
    Ties and the last fraction of a rank count in proportion, so the size is exactly alpha even
    for discrete p-values. The error adds the critical value's, by the method of Woodruff (1952).

    Parameters
    ----------
    replicates
        The stored replicates.
    alpha
        The levels.
    nulls
        For each axis that leads away from the null, the position of the null that matches each
        position, or -1 where there is none.

    Returns
    -------
    xarray.Dataset
        ``adjusted_power``, ``mcse`` and ``n_valid``. NaN where the null cell is absent or has
        fewer than 1 / alpha - 1 replicates.
    """
    own = _pvalues(replicates)
    null, is_null = own, xr.DataArray(True)
    for axis, matches in nulls.items():
        positions = np.asarray(matches)
        null = null.isel({axis: np.maximum(positions, 0)}).assign_coords(own[axis].coords)
        null = null.where(xr.DataArray(positions >= 0, dims=axis))
        is_null = is_null & xr.DataArray(positions == np.arange(len(positions)), dims=axis)
    inputs = [own["pvalue"], own["pvalue_se"], null["pvalue"], null["pvalue_se"]]
    power, mcse = xr.apply_ufunc(
        _adjusted_power,
        *(values.chunk(replicate=-1) for values in inputs),
        kwargs={"alpha": np.asarray(alpha, dtype=float)},
        input_core_dims=[["replicate"]] * 4,
        output_core_dims=[["alpha"]] * 2,
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"alpha": len(alpha)}},
        output_dtypes=[float, float],
    )
    power = power.assign_coords(alpha=list(alpha))
    # Against itself, the null cell's rate is alpha by construction.
    fixed = is_null & power.notnull()
    return xr.Dataset(
        {
            "adjusted_power": power.where(~fixed, power["alpha"]),
            "mcse": mcse.assign_coords(alpha=list(alpha)).where(~fixed, 0),
            "n_valid": own["pvalue"].count("replicate"),
        }
    ).compute(scheduler="synchronous")


def _adjusted_power(
    pvalues: Vector, errors: Vector, null: Vector, null_errors: Vector, alpha: Vector
) -> tuple[Vector, Vector]:
    power, mcse = np.full((2, *pvalues.shape[:-1], len(alpha)), np.nan)
    for index in np.ndindex(pvalues.shape[:-1]):
        kept, null_kept = ~np.isnan(pvalues[index]), ~np.isnan(null[index])
        p1, shift1 = pvalues[index][kept], 2 * errors[index][kept]
        p0, shift0 = null[index][null_kept], 2 * null_errors[index][null_kept]
        n, m = len(p1), len(p0)
        usable = alpha * (m + 1) >= 1 - 1e-9
        if not n or not usable.any():
            continue
        levels = alpha[usable, None]
        rejects = _rejects(p1, p0, levels)
        step = np.minimum(2 * np.sqrt(levels * (1 - levels) / m), np.minimum(levels, 1 - levels))
        rise = _rejects(p1, p0, levels + step) - _rejects(p1, p0, levels - step)
        slope = rise.mean(1) / (2 * step[:, 0])
        variance = rejects.var(1) / n + slope**2 * _rejects(p0, p0, levels).var(1) / m
        if shift1.any() or shift0.any():
            own = _rejects(p1 - shift1, p0, levels) - _rejects(p1 + shift1, p0, levels)
            other = _rejects(p1, p0 + shift0, levels) - _rejects(p1, p0 - shift0, levels)
            variance += (own.mean(1) / 4) ** 2 + (other.mean(1) / 4) ** 2
        power[index][usable], mcse[index][usable] = rejects.mean(1), np.sqrt(variance)
    return power, mcse


def _rejects(pvalues: Vector, null: Vector, levels: Vector) -> Vector:
    """The chance that each p-value rejects when its ties with the null are broken at random."""
    null = np.sort(null)
    below, up_to = null.searchsorted(pvalues, "left"), null.searchsorted(pvalues, "right")
    return np.clip((levels * (len(null) + 1) - below) / (up_to - below + 1), 0, 1)


def paired_difference(replicates: xr.Dataset, alpha: Sequence[float], baseline: str) -> xr.Dataset:
    """Each test's rejection rate less the baseline's, on the replicates where both are valid.

    Both tests saw the same data, so the error is that of the mean of paired differences.

    Returns
    -------
    xarray.Dataset
        ``paired_difference``, ``mcse`` and ``n_valid``, for every test but the baseline.
    """
    levels = xr.DataArray(list(alpha), coords={"alpha": list(alpha)})
    everything = _pvalues(replicates)
    tests, base = everything.drop_sel(test=baseline), everything.sel(test=baseline, drop=True)
    both = tests["pvalue"].notnull() & base["pvalue"].notnull()
    n = both.sum("replicate")

    def mean(values: xr.DataArray) -> xr.DataArray:
        return (values & both).sum("replicate") / n.where(n > 0)

    first, second = tests["pvalue"] <= levels, base["pvalue"] <= levels
    gained, lost = mean(first & ~second), mean(~first & second)
    variance = (gained + lost - (gained - lost) ** 2) / n.where(n > 1)
    for side in (tests, base):
        pvalue, shift = side["pvalue"], 2 * side["pvalue_se"]
        variance += (mean((pvalue - shift <= levels) & (pvalue + shift > levels)) / 4) ** 2
    return xr.Dataset(
        {"paired_difference": gained - lost, "mcse": variance**0.5, "n_valid": n}
    ).compute(scheduler="synchronous")


def _pvalues(replicates: xr.Dataset) -> xr.Dataset:
    pvalue = valid(replicates, "pvalue")
    shared = replicates["pvalue_se"].fillna(0) if "pvalue_se" in replicates else None
    return xr.Dataset(
        {"pvalue": pvalue, "pvalue_se": xr.zeros_like(pvalue) if shared is None else shared}
    )
