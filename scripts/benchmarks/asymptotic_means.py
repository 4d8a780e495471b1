"""How the CPU time of the asymptotic tests of means grows with the columns, at 50 rows a sample.

Orders 1 and 2 and the maximum are linear in p. Higher orders visit every pair of columns.
"""

import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from threadpoolctl import threadpool_limits
from timing import in_turn, show

from simstudy.methods import CalibrationWarning, glm_score, mean_1samp, mean_2samp

# The orders, two numbers of columns, and the most that time may grow from one to the other.
CASES = (
    ("orders 1, 2 and ∞", {"orders": [1, 2, math.inf]}, (5_000, 20_000), "about 4×"),
    ("all orders", {}, (2_000, 8_000), ""),
)


def seconds(name: str, p: int, **options: Any) -> float:
    x, y = np.random.default_rng(0).normal(size=(2, 50, p))
    tests: dict[str, Callable[..., Any]] = {
        "mean_1samp": partial(mean_1samp, x),
        "mean_2samp": partial(mean_2samp, x, y),
        "glm_score": partial(glm_score, y[:, 0], x),
    }
    start = time.process_time()
    tests[name](calibration="asymptotic", **options)
    return time.process_time() - start


def main() -> None:
    for label, options, (few, many), target in CASES:
        for name in "mean_1samp", "mean_2samp", "glm_score":
            first, second = in_turn([partial(seconds, name, p, **options) for p in (few, many)], 3)
            figure = f"{first:.3f} s, {second:.3f} s: {second / first:.1f}×"
            show(f"{name}, {label}: p = {few:,} and {many:,}", figure, target)


if __name__ == "__main__":
    warnings.simplefilter("ignore", CalibrationWarning)
    numba.set_num_threads(1)
    with threadpool_limits(1):
        main()
