"""The covariance kernels in G, on one thread unless stated. Takes two minutes.

With --avx2, the kernels and the BLAS behind G are both kept from AVX-512.
"""

import math
import os
import sys
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features
from threadpoolctl import threadpool_limits
from timing import in_turn, run_python, show

from simstudy.methods import cov_1samp, cov_2samp
from simstudy.methods.covariance.shuffling import Shuffler

RNG = np.random.default_rng(0)
LARGE = """
import numpy as np
from simstudy.methods import cov_1samp
x = np.random.default_rng(0).normal(size=(100, 20_000))
cov_1samp(x, estimator="centered", calibration="asymptotic")
"""


def seconds(work: Callable[[], Any], repeat: int = 1) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeat))


def paper(x: np.ndarray, estimator: str = "centered") -> Any:
    return cov_1samp(x, estimator=estimator, calibration="asymptotic")


def algorithm_1(x: np.ndarray) -> np.ndarray:
    """The baseline: z-scores from the paper's power sums, each one a NumPy matrix product."""
    centered = x - x.mean(axis=0)

    def over_distinct_rows(values: np.ndarray) -> np.ndarray:
        powers = np.cumprod([values] * 6, axis=0)
        sums, distinct = [None, *(power.T @ power for power in powers)], [1.0]
        for r in range(1, 7):
            term = sums[r]
            for k in range(r - 1, 0, -1):
                term = sums[k] * distinct[r - k] - (r - k) * term
            distinct.append(term)
        return np.array([term.sum() - term.trace() for term in distinct[1:]])

    factorials = np.array([math.factorial(a) for a in range(1, 7)])
    return over_distinct_rows(centered) / np.sqrt(2 * factorials * over_distinct_rows(centered**2))


def in_units() -> None:
    x, y = RNG.normal(size=(2, 100, 1000))
    ours = [paper(x).components[a].zscore for a in (1, 3, 4, 5, 6)]
    np.testing.assert_allclose(np.delete(algorithm_1(x), 1), ours, rtol=1e-6)
    shuffler = Shuffler(x - x.mean(axis=0), RNG)
    options: Any = {"estimator": "centered", "calibration": "asymptotic"}
    rows = [
        ("cov_1samp, centred, asymptotic, n=100, p=1000", lambda: paper(x), "≤ 12"),
        ("  the paper's Algorithm 1 in NumPy", lambda: algorithm_1(x), ""),
        ("  with the exact estimator", lambda: paper(x, "exact"), "≤ 60"),
        (
            "cov_2samp, centred, asymptotic, 100 + 100 rows",
            lambda: cov_2samp(x, y, **options),
            "≤ 20",
        ),
        ("One permutation of U(∞), shuffle included", shuffler.correlation, "≤ 0.8"),
    ]
    works = [lambda: x.T @ x, *(work for _, work, _ in rows)]
    g, *times = in_turn([partial(seconds, work, 3) for work in works], rounds=15)
    show("1 G", f"{g * 1e3:.2f} ms")
    for (what, _, target), time in zip(rows, times, strict=True):
        show(what, f"{time / g:.2f} G", target)


def threads() -> None:
    x = RNG.normal(size=(100, 5000))

    def on(count: int) -> float:
        numba.set_num_threads(count)
        return seconds(lambda: paper(x))

    two, one = in_turn([partial(on, 2), partial(on, 1)], rounds=7)
    show("p=5,000 on two threads against one", f"{one / two:.2f}×", "≥ 1.7")


def peak_bytes(x: np.ndarray) -> int:
    tracemalloc.start()
    paper(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth() -> None:
    small, large = (RNG.normal(size=(100, p)) for p in (2000, 20_000))
    # Spells of the same length, since a short one can fall wholly in a quiet moment.
    spells = [lambda: [paper(small) for _ in range(100)], lambda: paper(large)]
    hundred, one = in_turn([partial(seconds, spell) for spell in spells], rounds=2)
    show("p from 2,000 to 20,000: time", f"{100 * one / hundred:.0f}×", "≤ 120")
    show("  memory", f"{peak_bytes(large) / peak_bytes(small):.1f}×", "about 10")
    show("  the whole process at p=20,000", f"{run_python('-c', LARGE).megabytes:.0f} MB", "< 1000")


def without_avx512() -> None:
    """Start again, since both libraries choose their instructions when they load."""
    features = get_host_cpu_features().replace("+avx512", "-avx512").replace("+evex", "-evex")
    settings = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": features}
    environment = os.environ | settings | {"OPENBLAS_CORETYPE": "Haswell"}
    os.execve(sys.executable, [sys.executable, __file__, "--only-units"], environment)


if __name__ == "__main__":
    if "--avx2" in sys.argv:
        without_avx512()
    warnings.filterwarnings("ignore", "at n=100")
    numba.set_num_threads(1)
    with threadpool_limits(1):
        in_units()
        if "--only-units" in sys.argv:
            sys.exit()
        if numba.config.NUMBA_NUM_THREADS > 1:
            threads()
        growth()
