"""A generalised linear model with many predictors (Study 6 of He, Xu, Wu and Pan, 2021)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from simstudy.generators.checks import (
    checked_by_trial,
    require_choice,
    require_count,
    require_number,
)
from simstudy.generators.effects import sparse_signal
from simstudy.generators.noise import correlate, innovations

COVARIATE_EFFECT = 0.3
NOISE_VARIANCE = 0.5


@checked_by_trial("n")
def glm(
    rng: np.random.Generator,
    n: int,
    p: int,
    sparsity: float = 0,
    signal: float = 0,
    family: str = "gaussian",
    covariance: str = "ar1",
    correlation: float = 0.4,
    distribution: str = "gaussian",
    df: float = 10,
    n_covariates: int = 2,
    intercept: float = 0,
    frequency: float = 0.05,
    covariate_effects: Sequence[float] | None = None,
    noise: str = "gaussian",
    noise_spread: float = 0,
    column_spread: float = 0,
    confounding: float = 0,
    dispersion: float = 0,
    batch_effects: Sequence[float] = (),
) -> dict[str, Any]:
    """Draw the arguments ``y``, ``x``, ``covariates`` and ``family`` of ``glm_score``.

    Parameters
    ----------
    n, p : int
        Rows, and columns of ``x``.
    sparsity, signal : float
        ⌊p · sparsity⌋ columns, chosen afresh for each replicate, have coefficient ``signal``.
    family : {"gaussian", "binomial", "poisson"}
        With its canonical link. Gaussian errors have variance 0.5.
    covariance, correlation, distribution, df, frequency
        Of ``x``, as in `one_sample`.
    n_covariates : int
        Independent N(0, 1) nuisance columns, each with coefficient 0.3.
    intercept : float
        On the scale of the link: it makes a binary response unbalanced, or counts rare.
    covariate_effects : list of float, optional
        The covariates' coefficients, in place of 0.3.
    noise : str
        The distribution of a Gaussian family's errors: any that ``x`` can have.
    noise_spread, column_spread : float
        Unequal variances. With Z the first covariate, or a hidden N(0, 1) variable if there is
        none, a row's error is multiplied by exp(noise_spread · Z), and its ``x`` by
        exp(column_spread · Z).
    confounding : float
        This multiple of the first covariate is added to every column of ``x``.
    dispersion : float
        Makes counts negative binomial, with variance μ + dispersion · μ².
    batch_effects : list of float
        Deals the rows in turn to so many batches, and adds these numbers on the scale of the
        link. The batches' indicators, but for the first, join the covariates.
    """
    require_choice("family", family, ("gaussian", "binomial", "poisson"))
    require_count("n_covariates", n_covariates, 0)
    require_number("intercept", intercept)
    require_number("noise_spread", noise_spread)
    require_number("column_spread", column_spread)
    require_number("confounding", confounding)
    require_number("dispersion", dispersion, 0)
    _check_model(family, n_covariates, covariate_effects, noise != "gaussian" or bool(noise_spread))
    if np.ndim(batch_effects) != 1:
        raise ValueError(f"batch_effects must list a number for each batch, not {batch_effects!r}")
    for effect in batch_effects:
        require_number("batch_effects", effect)
    if dispersion and family != "poisson":
        raise ValueError(f"dispersion is for the poisson family, not the {family}")
    if confounding and not n_covariates:
        raise ValueError("confounding needs a covariate, but n_covariates is 0")

    x = correlate(innovations(rng, n, p, distribution, df, frequency), covariance, correlation)
    covariates = rng.standard_normal((n, n_covariates))
    beta = sparse_signal(rng, p, sparsity, signal)
    first = covariates[:, 0] if n_covariates else np.zeros(n)
    if not n_covariates and (noise_spread or column_spread):
        first = rng.standard_normal(n)
    x = x * np.exp(column_spread * first)[:, None] + confounding * first[:, None]
    if covariate_effects is None:
        predictor = intercept + COVARIATE_EFFECT * covariates.sum(axis=1) + x @ beta
    else:
        predictor = intercept + covariates @ np.array(covariate_effects) + x @ beta
    if len(batch_effects):
        batches = np.arange(n) % len(batch_effects)
        predictor = predictor + np.array(batch_effects)[batches]
        covariates = np.hstack([covariates, np.eye(len(batch_effects))[batches, 1:]])
    if family == "gaussian":
        errors = innovations(rng, n, 1, noise, df, frequency)[:, 0]
        y = predictor + math.sqrt(NOISE_VARIANCE) * np.exp(noise_spread * first) * errors
    elif family == "binomial":
        y = rng.binomial(1, expit(predictor))
    else:
        frailty = rng.gamma(1 / dispersion, dispersion, n) if dispersion else 1
        y = rng.poisson(frailty * np.exp(predictor))
    return {"y": y, "x": x, "covariates": covariates if covariates.size else None, "family": family}


def _check_model(
    family: str, n_covariates: int, effects: Sequence[float] | None, shapes_noise: bool
) -> None:
    if shapes_noise and family != "gaussian":
        raise ValueError(f"noise and noise_spread are for the gaussian family, not the {family}")
    if effects is None:
        return
    if np.shape(effects) != (n_covariates,):
        raise ValueError(f"covariate_effects must list {n_covariates} numbers, not {effects!r}")
    for effect in effects:
        require_number("covariate_effects", effect)
