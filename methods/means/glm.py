"""Are a GLM's coefficients the given ones? Section A.16 of He, Xu, Wu and Pan (2021)."""

from dataclasses import replace
from itertools import combinations
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods.calibration import warn
from simstudy.methods.few_rows import fit_orders
from simstudy.methods.inputs import (
    Floats,
    Matrix,
    as_column_values,
    as_matrix,
    as_vector,
    center,
    refuse_columns,
    refuse_constant,
    reordering,
)
from simstudy.methods.means import null_model, null_responses
from simstudy.methods.means.omnibus import run
from simstudy.methods.means.plan import Plan
from simstudy.methods.means.totals import leave_out_order_one
from simstudy.methods.means.zero_mean import zero_mean_plan
from simstudy.methods.options import (
    ORDERS,
    Alternative,
    Combine,
    Options,
    Orders,
    Progress,
    Seed,
    check_choice,
)
from simstudy.methods.results import AdaptiveResult


def glm_score(
    y: ArrayLike,
    x: ArrayLike,
    covariates: ArrayLike | None = None,
    family: Literal["gaussian", "binomial", "poisson"] = "gaussian",
    *,
    beta0: ArrayLike = 0,
    residualize: bool = True,
    omnibus: bool = False,
    orders: Orders = ORDERS,
    combine: Combine = "min",
    calibration: Literal[
        "auto", "asymptotic", "permutation", "scaled-permutation", "wild", "parametric"
    ] = "auto",
    alternative: Alternative = "auto",
    n_resamples: int = 9999,
    stop_after: int | None = None,
    joint: bool = True,
    rng: Seed = None,
    progress: Progress = None,
) -> AdaptiveResult:
    """Test that the coefficients of ``x`` are ``beta0`` in a GLM with the canonical link.

    The scores S_ij = (y_i - μ̂_i)·x_ij have mean zero under the null, and U(a) estimates
    Σ_j (E S_j)^a. Only the null model is fitted, so p may far exceed n.

    Parameters
    ----------
    y : array_like, shape (n,)
        The response: real, 0/1 or counts.
    x : array_like, shape (n, p)
        The tested columns.
    covariates : array_like, shape (n, q), optional
        Nuisance covariates. An intercept is always fitted. Rows whose ``y`` they predict
        perfectly carry no information, and are left out with a note in the result.
    family : {"gaussian", "binomial", "poisson"}
    beta0 : float or array_like of length p
    residualize : bool
        First remove the intercept and covariates from ``x``, with the GLM's weights. False is
        the paper's recipe, whose result depends on the columns' origin.
    calibration : str
        ``"wild"`` flips the residuals' signs, and allows any variances. ``"scaled-permutation"``
        permutes them among rows for which the covariates predict a like spread, and allows
        skewness; if the covariates are one factor, it permutes within its levels.
        ``"parametric"`` draws binary or count responses from the null fit, and allows rare events
        and overdispersion. ``"auto"`` chooses among them from the family and the scores'
        skewness. ``"permutation"`` permutes the Pearson residuals as they are (Freedman and Lane,
        1983): it is exact without covariates and with ``beta0=0``, and is then the default for a
        binary response. ``"asymptotic"`` uses Theorem A.27, with the factor a! that it omits.
    omnibus : bool
        Test the columns scaled, and also decorrelated, as one test that does not depend on their
        units. It is usually more powerful on real data. The result's ``leading`` names the part
        that found the signal.
    orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
        As in `cov_1samp`.

    Returns
    -------
    AdaptiveResult

    Examples
    --------
    The columns predict ``y`` only through age, so adjusting for age removes the finding.

    >>> rng = np.random.default_rng(0)
    >>> age = rng.normal(size=80)
    >>> x, y = age[:, None] + rng.normal(size=(80, 200)), age + rng.normal(size=80)
    >>> glm_score(y, x, rng=0).pvalue < 0.001, glm_score(y, x, age, rng=0).pvalue > 0.05
    (True, True)
    """
    options = Options.checked(
        orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
    )
    return run(plan(options, y, x, covariates, family, beta0, residualize, calibration), omnibus)


def plan(
    options: Options,
    y: ArrayLike,
    x: ArrayLike,
    covariates: ArrayLike | None = None,
    family: str = "gaussian",
    beta0: ArrayLike = 0,
    residualize: bool = True,
    calibration: str = "auto",
) -> Plan:
    check_choice("family", family, null_model.FAMILIES)
    check_choice("calibration", calibration, ("auto", "asymptotic", *null_responses.CALIBRATIONS))
    check_choice("residualize", residualize, (True, False))
    response, matrix = as_vector(y, "y"), as_matrix(x, min_rows=3)
    n, p = matrix.values.shape
    if len(response) != n:
        raise ValueError(f"y has {len(response)} rows, but x has {n}")
    warn_of_row_order(y=y, x=x, covariates=covariates)
    refuse_constant(matrix)
    null_model.check_response(response, family)
    offset = matrix.values @ as_column_values(beta0, "beta0", matrix)
    design = null_model.design_basis(covariates, n)
    fit = null_model.fit_null(response, design, offset, family)
    if residualize:
        _refuse_collinear(matrix, design)
    if len(fit.rows) < n:
        note = (
            f"{n - len(fit.rows)} of the {n} rows are left out: the covariates predict their y "
            "perfectly, as in a batch with one outcome only, so they say nothing of x"
        )
        options, n = replace(options, notes=(note,)), len(fit.rows)
        matrix, response = Matrix(matrix.values[fit.rows], matrix.columns), response[fit.rows]
    options = fit_orders(options, n, "what is left of x" if options.notes else "x")

    if residualize:
        tested = _residualized(center(matrix.values) * fit.root_weights[:, None], fit.basis)
    else:
        tested = matrix.values * fit.root_weights[:, None]
    explained = matrix.values - tested / fit.root_weights[:, None] if residualize else None
    options = leave_out_order_one(options, matrix.values, explained)
    null = null_responses.NullResponses(response, fit, family, bool(offset.any()), options.rng)
    how = null.choose(tested) if calibration == "auto" else calibration
    bias = fit.basis.shape[1] * np.sqrt(p / 2) / n
    if how == "asymptotic" and bias > 0.5:
        warn(
            f"at n={n} and p={p}, fitting the null model biases U(2) by about {bias:.1f} "
            "standard deviations, so this test rejects too often; use the default calibration"
        )
    floor = 0.0 if how == "asymptotic" else null.warn_of_few(how, options)
    floor = max(options.floor, floor * (calibration == "auto"))
    return zero_mean_plan(
        Matrix(tested, matrix.columns),
        null.pearson,
        null.resampler(how),
        how,
        replace(options, capped=how != "permutation", floor=floor),
        studentize=how != "permutation" and family != "binomial",
    )


def warn_of_row_order(**arguments: Any) -> None:
    """Matching by label instead would undo a shuffle that the caller meant."""
    for first, second in combinations(arguments, 2):
        if reordering(arguments[first], arguments[second]):
            warn(
                f"{first} and {second} have the same row labels in different orders, but rows are "
                f"paired by position; to pair them by label, pass {second}.loc[{first}.index]"
            )


def _refuse_collinear(matrix: Matrix, design: Floats) -> None:
    explained = np.count_nonzero(_residualized(center(matrix.values), design), axis=0) == 0
    refuse_columns(explained, matrix.columns, "of x is collinear with the covariates")


def _residualized(values: Floats, basis: Floats) -> Floats:
    """What ``basis`` does not explain. A column of which only rounding is left becomes 0."""
    left = values - basis @ (basis.T @ values)
    return left * (np.abs(left).max(axis=0) >= 1e-9 * np.abs(values).max(axis=0))
