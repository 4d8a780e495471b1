"""A t-test power study of 20 cells, against xyzpy, joblib and scipy.stats.power.

Every contender is a process of its own, timed from start to exit. It takes a quarter of an
hour, and needs the ``benchmark`` extra.
"""

import argparse
import os
from collections.abc import Callable

from timing import in_turn, own, run_python, run_study, show

GRID = {"n": [10, 20, 50, 100], "delta": [0, 0.25, 0.5, 0.75, 1]}
STACKED = {"name": "scipy.stats:ttest_ind", "axis": -1, "vectorized": True}
SETUP = """
import itertools
import numpy as np
from scipy import stats
from engine_model import two_groups

GRID, REPLICATES = {grid}, {replicates}
CELLS = list(itertools.product(*GRID.values()))

def replicate(n, delta, index):
    rng = np.random.default_rng([n, int(100 * delta), index])
    return stats.ttest_ind(*two_groups(rng, n, delta)).pvalue
"""
PEERS = {
    "xyzpy": """
import xyzpy
combos = GRID | {"index": range(REPLICATES)}
results = xyzpy.Runner(replicate, "pvalue").run_combos(combos, num_workers=2, verbosity=0)
print((results.pvalue <= 0.05).mean("index"))
""",
    "joblib, a call for each replicate": """
from joblib import Parallel, delayed
calls = (delayed(replicate)(*cell, index) for cell in CELLS for index in range(REPLICATES))
print((np.reshape(Parallel(2)(calls), (len(CELLS), -1)) <= 0.05).mean(axis=1))
""",
    "joblib, a call and one stream for each cell": """
from joblib import Parallel, delayed
def cell(n, delta):
    rng = np.random.default_rng([n, int(100 * delta)])
    return [stats.ttest_ind(*two_groups(rng, n, delta)).pvalue for _ in range(REPLICATES)]
print((np.array(Parallel(2)(delayed(cell)(*c) for c in CELLS)) <= 0.05).mean(axis=1))
""",
}
POWER = """
from functools import partial
rng = np.random.default_rng(1)
for n, delta in CELLS:
    rvs = partial(rng.normal, 0, 1), partial(rng.normal, delta, 1)
    print(stats.power(stats.ttest_ind, rvs, (n, n), n_resamples=REPLICATES, significance=0.05))
"""


def ours(workers: int, replicates: int, generator: str, method: object) -> Callable[[], float]:
    study = {"generator": own(generator), "grid": GRID, "methods": {"t": method}}
    return lambda: run_study(workers, replicates=replicates, **study).wall


def theirs(replicates: int, code: str) -> Callable[[], float]:
    return lambda: run_python("-c", SETUP.format(grid=GRID, replicates=replicates) + code).wall


def one_at_a_time(replicates: int) -> None:
    plain, stacked = (
        ours(2, replicates, "two_groups", test) for test in (STACKED["name"], STACKED)
    )
    peers = [theirs(replicates, code) for code in PEERS.values()]
    stacked_time, time, *others = in_turn([stacked, plain, *peers], rounds=2)
    show(f"simstudy, 20 × {replicates:,} replicates on two workers", f"{time:.1f} s")
    for name, other in zip(PEERS, others, strict=True):
        show(f"  against {name} ({other:.1f} s)", f"{time / other:.2f}×", "< 1")
    show(
        "simstudy, the same generator with `vectorized: true` on the test", f"{stacked_time:.1f} s"
    )


def vectorized(replicates: int) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for count, rounds in ((replicates, 9), (10 * replicates, 3)):
        contenders = ours(0, count, "many_two_groups", STACKED), theirs(count, POWER)
        time, other = in_turn(contenders, rounds)
        what = f"Vectorised, 20 × {count:,} ({time:.2f} s), against power ({other:.2f} s)"
        show(what, f"{time / other:.2f}×", "≤ 1.5")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10_000)
    parser.add_argument("--only", choices=["one_at_a_time", "vectorized"])
    args = parser.parse_args()
    for part in (one_at_a_time, vectorized):
        if args.only in (None, part.__name__):
            part(args.replicates)
