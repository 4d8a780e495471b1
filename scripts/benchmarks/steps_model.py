"""The functions of the studies in steps.py."""

import os
import time
from pathlib import Path

import numpy as np


def sample(rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=100)


def costly(x: np.ndarray, log: str = os.devnull) -> np.ndarray:
    """Work for 50 ms of CPU time, and add a byte to the file that counts the calls."""
    end = time.thread_time() + 0.05
    while time.thread_time() < end:
        np.sort(x)
    with Path(log).open("a") as calls:
        calls.write(".")
    return np.sort(x)


def bulky(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A megabyte."""
    return rng.random(125_000)


def entry(fit: np.ndarray, position: int) -> dict[str, float]:
    return {"estimate": fit[position]}
