"""Asymptotic power of the finite-order U-statistics, for planning a study.

Equation numbers are those of He, Xu, Wu and Pan (2021), Ann. Statist. 49, 154–181. All rest
on one ratio: the mean of U(a) under the alternative over its standard deviation.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

SAMPLES = {"cov_1samp": 1, "cov_2samp": 2, "mean_1samp": 1, "mean_2samp": 2, "glm_score": 1}


@dataclass(frozen=True)
class Design:
    """A planned study in which ``nonzero`` parameters depart equally from the null.

    Parameters
    ----------
    problem : {"cov_1samp", "cov_2samp", "mean_1samp", "mean_2samp", "glm_score"}
        For "glm_score", read "columns" below as the scores (y − μ)xⱼ.
    n : int or pair of ints
        Rows of each sample.
    p : int
        Columns.
    nonzero : float
        Means that differ, or covariance entries counting both triangles.
    variance : float
        Of every column.
    autocorrelation : sequence of floats
        Under the null, the correlation of columns 1, 2, ... places apart.
    kappa : float
        For covariances, E(xⱼ²xₖ²) / (σⱼⱼσₖₖ) of uncorrelated columns: 1 for Gaussian rows,
        (df − 2) / (df − 4) for the multivariate t.
    """

    problem: str
    n: int | tuple[int, int]
    p: int
    nonzero: float
    variance: float = 1.0
    autocorrelation: Sequence[float] = ()
    kappa: float = 1.0

    def __post_init__(self) -> None:
        if self.problem not in SAMPLES:
            raise ValueError(f"problem must be one of {', '.join(SAMPLES)}; not {self.problem!r}")
        if len(self.sizes) != SAMPLES[self.problem]:
            raise ValueError(
                f"{self.problem} has {SAMPLES[self.problem]} sample(s), not n={self.n}"
            )
        for name in ("n", "p", "nonzero", "variance", "kappa"):
            _require_positive(name, getattr(self, name))
        most = {"cov_1samp": self.p * (self.p - 1), "cov_2samp": self.p**2}.get(
            self.problem, self.p
        )
        if self.nonzero > most:
            raise ValueError(f"nonzero is {self.nonzero}, but only {most} parameters are tested")
        if len(self.autocorrelation) and self.problem == "cov_1samp":
            raise ValueError("cov_1samp takes no autocorrelation: its null hypothesis has none")
        if not np.all(np.abs(self.autocorrelation) < 1):
            raise ValueError("autocorrelation must lie strictly between -1 and 1")

    @property
    def sizes(self) -> list[int]:
        return np.ravel(self.n).tolist() * (1 if np.ndim(self.n) else SAMPLES[self.problem])

    def sd(self, order: int) -> float:
        """Return U(a)'s limiting standard deviation: (2.12), Theorems 4.1, 4.3, 4.7 and A.28."""
        a, h = _checked_order(order), sum(1 / size for size in self.sizes)
        lags = enumerate(self.autocorrelation[: self.p], start=1)
        powered = self.variance**a * (self.p + 2 * sum(r**a * (self.p - lag) for lag, r in lags))
        if powered <= 0:
            raise ValueError("autocorrelation does not describe a positive definite covariance")
        if not self.problem.startswith("cov"):
            return math.sqrt(math.factorial(a) * h**a * powered)
        moments = 2 * self.kappa**a
        if self.problem == "cov_2samp":
            moments += (self.kappa - 1) ** a
        return math.sqrt(math.factorial(a) * h**a * moments) * powered


def asymptotic_power(
    design: Design,
    signal: float,
    *,
    order: int,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> float:
    """Return the limiting power of U(a), by (2.10) and (2.12).

    Parameters
    ----------
    design : Design
        The study.
    signal : float
        The departure ρ of each non-zero parameter, in the data's units.
    order : int
        A finite order a.
    alpha : float
        The level.
    alternative : {"two-sided", "greater"}
        The paper states its theory for "greater" and runs its tests two-sided.

    Examples
    --------
    >>> design = Design("cov_1samp", n=100, p=1000, nonzero=400)
    >>> [round(asymptotic_power(design, 0.3, order=a), 2) for a in (2, 4)]
    [0.44, 1.0]
    """
    if not math.isfinite(signal):
        raise ValueError(f"signal must be finite, not {signal!r}")
    sd = design.sd(order)
    return _power(design.nonzero * signal**order / sd, alpha, alternative)


def covariance_power(
    covariance: ArrayLike,
    n: int,
    *,
    order: int,
    kappa: float = 1.0,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> float:
    """Return the limiting power of ``cov_1samp``'s U(a) against a given matrix, by (2.11).

    Parameters
    ----------
    covariance : array_like
        The p × p matrix under the alternative. Its entries may differ in size and sign.
    n, kappa
        As in `Design`.
    order, alpha, alternative
        As in `asymptotic_power`.
    """
    sigma, a = np.asarray(covariance, dtype=float), _checked_order(order)
    if sigma.ndim != 2 or not 2 <= len(sigma) == sigma.shape[1] or not np.isfinite(sigma).all():
        raise ValueError("covariance must be a finite square matrix with at least 2 rows")
    for name, value in [("n", n), ("kappa", kappa), ("every variance", sigma.diagonal().min())]:
        _require_positive(name, value)
    powered = (sigma / sigma.diagonal().max()) ** a
    diagonal = powered.diagonal().copy()
    np.fill_diagonal(powered, 0)
    products = diagonal @ (diagonal.sum() - diagonal)
    variance = 2 * math.factorial(a) * (kappa / n) ** a * products
    return _power(powered.sum() / math.sqrt(variance), alpha, alternative)


def detectable_signal(
    design: Design,
    *,
    order: int,
    power: float = 0.8,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> float:
    """Return the signal ρₐ at which U(a) reaches ``power``: (2.13), (4.4) and (A.32).

    ``order``, ``alpha`` and ``alternative`` are as in `asymptotic_power`, which this inverts.
    """
    ratio = _ratio_for(power, alpha, alternative)
    return (ratio * design.sd(order) / design.nonzero) ** (1 / order)


def best_order(
    design: Design,
    *,
    orders: Iterable[int] = range(1, 7),
    power: float = 0.8,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> int:
    """Return the one of ``orders`` that detects the least signal (Propositions 2.3, 4.1, 4.2).

    ``power``, ``alpha`` and ``alternative`` are as in `detectable_signal`.

    Examples
    --------
    >>> [best_order(Design("mean_2samp", n=50, p=1000, nonzero=k)) for k in (500, 50, 5)]
    [1, 2, 6]
    """
    return min(
        orders,
        key=lambda order: detectable_signal(
            design, order=order, power=power, alpha=alpha, alternative=alternative
        ),
    )


def _power(ratio: float, alpha: float, alternative: str) -> float:
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must be between 0 and 1, not {alpha!r}")
    if alternative == "greater":
        return float(ndtr(ndtri(alpha) + ratio))
    if alternative == "two-sided":
        return float(ndtr(ndtri(alpha / 2) + ratio) + ndtr(ndtri(alpha / 2) - ratio))
    raise ValueError(f"alternative must be two-sided or greater, not {alternative!r}")


def _ratio_for(power: float, alpha: float, alternative: str) -> float:
    if not max(alpha, _power(0, alpha, alternative)) < power < 1:
        raise ValueError(f"power must be between alpha and 1, not {power!r}")
    enough = ndtri(power) - ndtri(alpha / 2) + 1
    return brentq(lambda ratio: _power(ratio, alpha, alternative) - power, 0, enough)


def _checked_order(order: int) -> int:
    if not isinstance(order, Integral) or order < 1:
        raise ValueError(f"order must be a finite whole number of at least 1, not {order!r}")
    return int(order)


def _require_positive(name: str, value: ArrayLike) -> None:
    if not np.all(np.isfinite(value) & np.greater(value, 0)):
        raise ValueError(f"{name} must be positive, not {value!s}")
