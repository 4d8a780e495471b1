"""A generator and an estimator that cost next to nothing."""

from typing import Any

import numpy as np


def blocks(rng: np.random.Generator, size: int, mean: float) -> np.ndarray:
    return rng.normal(mean, 1, (size, 2))


def averages(x: np.ndarray, shift: float) -> dict[str, Any]:
    return {"estimate": x[:, 0] + shift * x[:, 1], "se": 1 + abs(x[:, 1]) / 10, "df": 20}


blocks.vectorized = 10_000  # type: ignore[attr-defined]
averages.vectorized = True  # type: ignore[attr-defined]
