"""The generators and methods of the engine's benchmarks."""

import os
import time

import numpy as np


def uniform(rng: np.random.Generator, cell: int) -> np.ndarray:
    return rng.random(1)


def first(x: np.ndarray, copy: int = 0) -> float:
    return x[0]


def uniforms(rng: np.random.Generator, size: int, cell: int) -> np.ndarray:
    return rng.random(size)


def unchanged(x: np.ndarray) -> np.ndarray:
    return x


def asleep(x: np.ndarray, seconds: float) -> dict[str, float]:
    time.sleep(seconds)
    return {"estimate": time.time(), "statistic": os.getpid()}


def matrix(rng: np.random.Generator, cell: int) -> np.ndarray:
    return rng.normal(size=(100, 200))


def laborious(x: np.ndarray, rounds: int) -> float:
    for _ in range(rounds):
        x = np.sin(x)
    return abs(x[0, 0])


def two_groups(rng: np.random.Generator, n: int, delta: float) -> tuple[np.ndarray, np.ndarray]:
    return rng.normal(0, 1, n), rng.normal(delta, 1, n)


def many_two_groups(
    rng: np.random.Generator, size: int, n: int, delta: float
) -> tuple[np.ndarray, np.ndarray]:
    return rng.normal(0, 1, (size, n)), rng.normal(delta, 1, (size, n))


uniforms.vectorized = unchanged.vectorized = True
many_two_groups.vectorized = 2000
