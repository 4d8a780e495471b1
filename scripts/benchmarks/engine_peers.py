"""A t-test power study of 20 cells, against a bare loop, xyzpy, joblib and scipy.stats.power.

Every contender is a process of its own, timed from start to exit. It takes a quarter of an
hour, and needs the ``benchmark`` extra.
"""

import argparse
from collections.abc import Callable
from functools import partial

from timing import Cost, in_turn, one_core, own, run_python, run_study, show

GRID = {"n": [10, 20, 50, 100], "delta": [0, 0.25, 0.5, 0.75, 1]}
TEST = "scipy.stats:ttest_ind"
STACKED = {"name": TEST, "axis": -1, "vectorized": True}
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
LOOP = """
rng = np.random.default_rng(1)
for cell in CELLS:
    pvalues = [stats.ttest_ind(*two_groups(rng, *cell)).pvalue for _ in range(REPLICATES)]
    print(np.mean(np.less_equal(pvalues, 0.05)))
"""
XYZPY = """
import xyzpy
combos = GRID | {"index": range(REPLICATES)}
results = xyzpy.Runner(replicate, "pvalue").run_combos(combos, num_workers=2, verbosity=0)
print((results.pvalue <= 0.05).mean("index"))
"""
JOBLIB = {
    "a call for each replicate": """
from joblib import Parallel, delayed
calls = (delayed(replicate)(*cell, index) for cell in CELLS for index in range(REPLICATES))
print((np.reshape(Parallel(2)(calls), (len(CELLS), -1)) <= 0.05).mean(axis=1))
""",
    "a call and one stream for each cell": """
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


def ours(
    workers: int | None, replicates: int, generator: str, method: object
) -> Callable[[], Cost]:
    study = {"generator": own(generator), "grid": GRID, "methods": {"t": method}}
    return partial(run_study, workers, replicates=replicates, **study)


def theirs(replicates: int, code: str) -> Callable[[], Cost]:
    return partial(run_python, "-c", SETUP.format(grid=GRID, replicates=replicates) + code)


def loop(replicates: int) -> None:
    """The study as a newcomer writes it, with no hint, before and after the loop."""
    plain = ours(None, replicates, "two_groups", TEST)
    costs = [plain(), plain()]
    bare = theirs(replicates, LOOP)()
    for cost in [*costs, plain(), plain()]:
        compare("a bare loop, in CPU time", cost.cpu, bare.cpu, "≤ 0.10")


def xyzpy(replicates: int) -> None:
    cost, other = in_turn([ours(2, replicates, "two_groups", TEST), theirs(replicates, XYZPY)], 1)
    compare("xyzpy", cost.wall, other.wall, "< 1")


def joblib(replicates: int) -> None:
    loops = [theirs(replicates, code) for code in JOBLIB.values()]
    cost, *others = in_turn([ours(2, replicates, "two_groups", TEST), *loops], rounds=1)
    for name, other in zip(JOBLIB, others, strict=True):
        compare(f"joblib, {name}", cost.wall, other.wall, "< 1")


def power(replicates: int) -> None:
    for count, rounds in ((replicates, 9), (10 * replicates, 3)):
        contenders = ours(0, count, "many_two_groups", STACKED), theirs(count, POWER)
        with one_core():
            cost, other = in_turn(contenders, rounds)
        compare(f"scipy.stats.power, 20 × {count:,}", cost.wall, other.wall, "≤ 1.5")


def compare(peer: str, seconds: float, other: float, target: str = "") -> None:
    show(f"Against {peer}", f"{seconds:.1f} s / {other:.1f} s = {seconds / other:.3f}×", target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10_000)
    parser.add_argument("--only", choices=["loop", "xyzpy", "joblib", "power"])
    args = parser.parse_args()
    for part in (loop, xyzpy, joblib, power):
        if args.only in (None, part.__name__):
            part(args.replicates)
