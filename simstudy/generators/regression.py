"""A generalised linear model with many predictors (Study 6 of He, Xu, Wu and Pan, 2021)."""

import math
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
    covariance, correlation, distribution, df
        Of ``x``, as in `one_sample`.
    n_covariates : int
        Independent N(0, 1) nuisance columns, each with coefficient 0.3.
    intercept : float
        On the scale of the link: it makes a binary response unbalanced, or counts rare.
    """
    require_choice("family", family, ("gaussian", "binomial", "poisson"))
    require_count("n_covariates", n_covariates, 0)
    require_number("intercept", intercept)
    x = correlate(innovations(rng, n, p, distribution, df), covariance, correlation)
    covariates = rng.standard_normal((n, n_covariates))
    beta = sparse_signal(rng, p, sparsity, signal)
    predictor = intercept + COVARIATE_EFFECT * covariates.sum(axis=1) + x @ beta
    if family == "gaussian":
        y = rng.normal(predictor, math.sqrt(NOISE_VARIANCE))
    elif family == "binomial":
        y = rng.binomial(1, expit(predictor))
    else:
        y = rng.poisson(np.exp(predictor))
    return {"y": y, "x": x, "covariates": covariates if n_covariates else None, "family": family}
