"""Four tests whose power is known exactly, each drawn through its sufficient statistics."""

from typing import Any

import numpy as np
from scipy import stats


def successes(rng: np.random.Generator, size: int, n: int) -> Any:
    return rng.binomial(n, 0.4, size), n


def binomial(x: Any, n: int) -> Any:
    return stats.binom.sf(x - 1, n, 0.2)


def events(rng: np.random.Generator, size: int, n: int) -> Any:
    return rng.poisson(0.15 * n, size), n


def poisson(x: Any, n: int) -> Any:
    return stats.poisson.sf(x - 1, 0.05 * n)


def two_arms(rng: np.random.Generator, size: int, n: int) -> Any:
    return rng.binomial(n, 0.6, size), rng.binomial(n, 0.3, size), n


def fisher(x: Any, y: Any, n: int) -> Any:
    return stats.hypergeom.sf(x - 1, 2 * n, x + y, n)


def t_statistic(rng: np.random.Generator, size: int, n: int, effect: float) -> Any:
    df = 2 * n - 2
    return rng.normal(effect * np.sqrt(n / 2), 1, size) / np.sqrt(rng.chisquare(df, size) / df), n


def student(t: Any, n: int) -> Any:
    return 2 * stats.t.sf(abs(t), 2 * n - 2)


for _function in (successes, binomial, events, poisson, two_arms, fisher, t_statistic, student):
    _function.vectorized = True  # type: ignore[attr-defined]
