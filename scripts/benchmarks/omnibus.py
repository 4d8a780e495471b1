"""The CPU time of the omnibus over that of the default test, on the same null data sets.

Both draw all 9,999 resamples, and then stop early as they do by default.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from timing import in_turn, show

from simstudy.methods import glm_score, mean_1samp, mean_2samp


def seconds(test: Callable[..., Any], calls: int, **options: Any) -> float:
    """For each resample, since the two tests stop at different draws."""
    start = time.process_time()
    resamples = sum(test(rng=seed, **options).n_resamples for seed in range(calls))
    return (time.process_time() - start) / resamples


def main() -> None:
    rng = np.random.default_rng(0)
    for n, p in (38, 200), (38, 3051), (300, 100):
        x, y, z = rng.normal(size=(n, p)), rng.normal(size=n), rng.normal(size=(n, 2))
        tests = {
            "mean_1samp": partial(mean_1samp, x),
            "mean_2samp": partial(mean_2samp, x[: n // 3], x[n // 3 :]),
            "glm_score": partial(glm_score, y, x, z),
        }
        for name, test in tests.items():
            ratios = []
            for calls, stop in (1, 10_000), (5, None):
                works = [partial(seconds, test, calls, omnibus=o, stop_after=stop) for o in (0, 1)]
                default, omnibus = in_turn(works, 3)
                ratios.append(f"{omnibus / default:.1f}×")
            show(f"{name}, {n} × {p}: all resamples, and stopping early", ", ".join(ratios), "3×")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
