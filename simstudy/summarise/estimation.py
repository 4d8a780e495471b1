"""How well estimates and intervals do against the truth, with Monte Carlo errors.

The measures are those of Morris, White and Crowther (2019). The errors of the empirical standard
error and the RMSE come from the delta method, and do not assume normal estimates.
"""

import xarray as xr

from simstudy.summarise.replicates import valid


def bias(replicates: xr.Dataset, truth: xr.DataArray) -> xr.Dataset:
    """The mean of estimate - truth."""
    return _measure("bias", *_mean(valid(replicates, "estimate") - truth))


def empirical_se(replicates: xr.Dataset) -> xr.Dataset:
    """The standard deviation of the estimates."""
    estimate = valid(replicates, "estimate")
    variance, error, n = _mean((estimate - _mean(estimate)[0]) ** 2)
    unbias = n / (n - 1).where(n > 1)
    return _measure("empirical_se", *_root(variance * unbias, error * unbias), n)


def rmse(replicates: xr.Dataset, truth: xr.DataArray) -> xr.Dataset:
    """The root of the mean of (estimate - truth)²."""
    mse, error, n = _mean((valid(replicates, "estimate") - truth) ** 2)
    return _measure("rmse", *_root(mse, error), n)


def coverage(replicates: xr.Dataset, truth: xr.DataArray) -> xr.Dataset:
    """The share of intervals that hold the truth, ends included."""
    low, high = valid(replicates, "ci_low"), valid(replicates, "ci_high")
    known = low.notnull() & high.notnull() & truth.notnull()
    share, _, n = _mean(((low <= truth) & (truth <= high)).where(known))
    return _measure("coverage", share, (share * (1 - share) / n.where(n > 0)) ** 0.5, n)


def _mean(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The mean over replicates, its standard error, and the count."""
    n = values.count("replicate")
    mean = values.sum("replicate") / n.where(n > 0)
    squares = ((values - mean) ** 2).sum("replicate")
    return mean, (squares / (n * (n - 1)).where(n > 1)) ** 0.5, n


def _root(square: xr.DataArray, error: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    root = square**0.5
    return root, error / (2 * root.where(root != 0, 1))


def _measure(name: str, value: xr.DataArray, mcse: xr.DataArray, n: xr.DataArray) -> xr.Dataset:
    return xr.Dataset({name: value, "mcse": mcse, "n_valid": n}).compute(scheduler="synchronous")
