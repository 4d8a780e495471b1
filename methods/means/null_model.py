"""The generalised linear model under the null: an intercept and nuisance covariates."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.methods.inputs import Floats, as_floats, as_matrix, center, refuse_columns

FAMILIES = ("gaussian", "binomial", "poisson")


class NullFit(NamedTuple):
    """The rows that were fitted, and for those y - μ̂, the root of the GLM's weight, and an
    orthonormal weighted design. ``strata`` lists each level's rows if the design is one factor.
    """

    rows: NDArray[np.intp]
    strata: list[NDArray[np.intp]]
    residuals: Floats
    root_weights: Floats
    basis: Floats


def check_response(y: Floats, family: str) -> None:
    bad, wanted = np.zeros(len(y), dtype=bool), ""
    if family == "binomial":
        bad, wanted = (y != 0) & (y != 1), "0 or 1"
    elif family == "poisson":
        bad, wanted = (y < 0) | (y != np.round(y)), "counts"
    if bad.any():
        at = np.argmax(bad)
        raise ValueError(f"a {family} y must be {wanted}, but has {y[at]:g} at position {at}")
    if (y == y[0]).all():
        raise ValueError("y is constant")


def design_basis(covariates: ArrayLike | None, n: int) -> Floats:
    """An orthonormal basis of the intercept and the covariates."""
    design = np.ones((n, 1))
    if covariates is None or np.shape(covariates) == (n, 0):
        return design / np.sqrt(n)
    if np.ndim(covariates) == 1:
        covariates = as_floats(covariates, "covariates")[:, None]
    values, names = as_matrix(covariates, "covariates")
    if len(values) != n:
        raise ValueError(f"y has {n} rows, but covariates has {len(values)}")
    if values.shape[1] > n - 3:
        raise ValueError(f"{values.shape[1]} covariates leave too few of the {n} rows to test with")
    constant = (values == values[0]).all(axis=0)
    refuse_columns(constant, names, "of covariates is constant, and an intercept is always fitted")
    centered = center(values)
    centered /= np.abs(centered).max(axis=0)
    basis, triangle = np.linalg.qr(np.hstack([design, centered / np.linalg.norm(centered, axis=0)]))
    collinear = np.abs(np.diag(triangle)[1:]) < 1e-7
    refuse_columns(collinear, names, "of covariates is collinear with those before it")
    return basis


def fit_null(y: Floats, basis: Floats, offset: Floats, family: str) -> NullFit:
    """The maximum-likelihood fit with the canonical link (Remark A.1).

    The covariates may predict some rows perfectly, as in a batch with one outcome only. As the
    likelihood rises, those rows' scores and weights tend to 0, so the fit is that of the others.
    """
    rows: NDArray[np.intp] = np.arange(len(y))
    if family == "gaussian":
        target = y - offset
        target -= target.mean()
        residuals = target - basis @ (basis.T @ target)
        if np.abs(residuals).max() <= 1e-12 * np.abs(y - y.mean()).max():
            raise ValueError("the null model fits y exactly, so nothing is left to test")
        return NullFit(rows, _strata(basis), residuals, np.ones(len(y)), basis)
    while True:
        means, converged = _fitted_means(y, basis, offset, family)
        at_edge = means.min() < 1e-6 or (family == "binomial" and means.max() > 1 - 1e-6)
        if not at_edge or not (separated := _separated(y, basis, family)).any():
            break
        kept = ~separated
        rows, y, offset, basis = rows[kept], y[kept], offset[kept], basis[kept]
        if len(rows):
            vectors, lengths, _ = np.linalg.svd(basis, full_matrices=False)
            basis = vectors[:, lengths > 1e-9]
        if len(rows) < basis.shape[1] + 2:
            raise ValueError(
                "the covariates separate y: they predict so many of its values perfectly that too "
                "few rows are left to test with; remove or merge the covariates that do so"
            )
    if not converged:
        raise ValueError(f"the {family} null model did not converge; check covariates and beta0")
    root_weights = np.sqrt(means * (1 - means) if family == "binomial" else means)
    root_weights = np.maximum(root_weights, 1e-8)
    weighted = np.linalg.qr(basis * root_weights[:, None])[0]
    return NullFit(rows, _strata(basis), y - means, root_weights, weighted)


def _strata(basis: Floats) -> list[NDArray[np.intp]]:
    """The sets of rows with equal covariates, if the model gives each a mean of its own."""
    # Any direction that is unrelated to the design tells its distinct rows apart.
    keys = basis @ np.random.default_rng(0).normal(size=basis.shape[1])
    order = np.argsort(keys)
    starts = 1 + np.flatnonzero(np.diff(keys[order]) > 1e-10)
    if len(starts) + 1 != basis.shape[1]:
        return []
    return sorted(map(np.sort, np.split(order, starts)), key=min)


def _fitted_means(y: Floats, basis: Floats, offset: Floats, family: str) -> tuple[Floats, bool]:
    """The means, and whether the fit converged."""
    if not offset.any() and (strata := _strata(basis)):
        means = np.empty(len(y))
        for rows in strata:
            means[rows] = y[rows].mean()
        return means, True
    # Imported here because it takes a second, which only these fits should pay.
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    distribution = families.Binomial() if family == "binomial" else families.Poisson()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            fit = GLM(y, basis, family=distribution, offset=offset).fit(tol=1e-12)
        except ValueError:
            return np.zeros(len(y)), False
        return np.asarray(fit.mu), fit.converged


def _separated(y: Floats, basis: Floats, family: str) -> NDArray[np.bool_]:
    """Rows whose likelihood rises for ever in a direction that lowers none: a linear programme."""
    from scipy.optimize import linprog

    free = np.ones(len(y), dtype=bool) if family == "binomial" else y == 0
    gains = (basis * np.where(y > 0, 1, -1)[:, None])[free]
    fixed = basis[~free]
    best = linprog(
        -gains.sum(axis=0),
        A_ub=-gains,
        b_ub=np.zeros(len(gains)),
        A_eq=fixed,
        b_eq=np.zeros(len(fixed)),
        bounds=(-1, 1),
    )
    separated = np.zeros(len(y), dtype=bool)
    if best.success and -best.fun > 1e-6:
        separated[free] = gains @ best.x > 1e-3 * np.max(gains @ best.x)
    return separated
