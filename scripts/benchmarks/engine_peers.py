"""A t-test power study of 20 cells, against xyzpy, joblib and scipy.stats.power.

Every contender is a process of its own, timed from start to exit. It takes about five minutes,
and needs the ``benchmark`` extra.
"""

import argparse

from engine_timing import own, run_python, run_study, show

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


def one_at_a_time(replicates: int) -> None:
    study = {"generator": own("two_groups"), "methods": {"t": "scipy.stats:ttest_ind"}}
    ours = run_study(2, replicates=replicates, grid=GRID, **study).wall
    show(f"simstudy, 20 × {replicates:,} replicates on two workers", f"{ours:.1f} s")
    for name, code in PEERS.items():
        theirs = run_python("-c", SETUP.format(grid=GRID, replicates=replicates) + code).wall
        show(f"  against {name} ({theirs:.1f} s)", f"{ours / theirs:.2f}×", "< 1")
    study["methods"] = {"t": STACKED}
    stacked = run_study(2, replicates=replicates, grid=GRID, **study).wall
    show("simstudy, the same generator with `vectorized: true` on the test", f"{stacked:.1f} s")


def vectorized(replicates: int) -> None:
    study = {"generator": own("many_two_groups"), "methods": {"t": STACKED}}
    for count in (replicates, 10 * replicates):
        code = SETUP.format(grid=GRID, replicates=count) + POWER
        ours = min(run_study(0, replicates=count, grid=GRID, **study).wall for _ in range(3))
        theirs = min(run_python("-c", code).wall for _ in range(3))
        what = f"Vectorised, 20 × {count:,} ({ours:.1f} s), against power ({theirs:.1f} s)"
        show(what, f"{ours / theirs:.2f}×", "≤ 1.5")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10_000)
    parser.add_argument("--only", choices=["one_at_a_time", "vectorized"])
    args = parser.parse_args()
    for part in (one_at_a_time, vectorized):
        if args.only in (None, part.__name__):
            part(args.replicates)
