"""The CPU time of a process that calls `cov_1samp` once, with an empty cache of kernels."""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from timing import HERE, Cost, run_python, show, side_by_side

CHECKOUT = HERE.resolve().parents[1]
# The shape decides the estimator and the calibration, and so which kernels are compiled.
SHAPES = (30, 20), (100, 200), (100, 1000), (38, 3051)
CALL = """
import numpy as np
from simstudy.methods import cov_1samp
cov_1samp(np.random.default_rng(0).normal(size={}), rng=0)
"""


def first_call(checkout: Path, shape: tuple[int, int]) -> Cost:
    with tempfile.TemporaryDirectory() as cache:
        settings = f"PYTHONPATH={checkout.absolute()}", f"NUMBA_CACHE_DIR={cache}"
        return run_python(*settings, sys.executable, "-c", CALL.format(shape), python="env")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path, help="a folder that holds the other `simstudy`")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    for n, p in SHAPES:
        calls = [partial(first_call, checkout, (n, p)) for checkout in (CHECKOUT, args.baseline)]
        rounds = [side_by_side(calls) for _ in range(args.rounds)]
        ours, theirs = (median(cost.cpu for cost in own) for own in zip(*rounds, strict=True))
        what = f"n={n}, p={p}: {ours:.1f} s against {theirs:.1f} s, imports included"
        show(what, f"{ours / theirs:.2f}×", "≤ 0.6")
