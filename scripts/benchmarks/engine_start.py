"""The fixed cost of a run, and how busy many workers stay. The second needs 6 GB of memory."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from engine_peers import GRID, TEST
from timing import in_turn, own, run_python, run_study, show, write_study

import simstudy

IMPORTS = "import scipy.stats, xarray, zarr, distributed, hydra"
SLEEP = 0.25


def start(rounds: int) -> None:
    study = {"generator": own("two_groups"), "grid": GRID, "methods": {"t": TEST}, "replicates": 10}
    contenders = {"the default cluster": None, "cluster=serial": 0, "two workers": 2}
    runs = [partial(run_study, workers, **study) for workers in contenders.values()]
    imports, *costs = in_turn([partial(run_python, "-c", IMPORTS), *runs], rounds)
    show("The imports alone: elapsed, and CPU", f"{imports.wall:.2f} s, {imports.cpu:.2f} s")
    for name, cost in zip(contenders, costs, strict=True):
        ratios = f"{cost.wall / imports.wall:.2f}×, {cost.cpu / imports.cpu:.2f}×"
        show(f"20 cells × 10 replicates on {name}", ratios, "≤ 1.2" * ("default" in name))


def busy(workers: int, seconds: float) -> None:
    """Each replicate sleeps and gives the time, so the store tells when the workers were idle."""
    study = {"generator": own("uniform"), "grid": {"cell": list(range(20))}}
    study |= {"methods": {"m": own("asleep", seconds=SLEEP)}}
    with tempfile.TemporaryDirectory() as folder:
        path = write_study(folder, replicates=round(workers * seconds / SLEEP / 20), **study)
        results = simstudy.run(path, [f"cluster.workers={workers}"], Path(folder, "out"))
        ends, pids = (results.replicates[name].values.ravel() for name in ("estimate", "statistic"))
    started = max(ends[pids == pid].min() for pid in np.unique(pids))
    share = np.count_nonzero(ends > started) * SLEEP / (workers * (ends.max() - started))
    show(f"{workers} workers, from the last one's start to the end: busy", f"{share:.1%}", "≥ 90%")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["start", "busy"])
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--workers", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=120, help="of sleep for each worker")
    args = parser.parse_args()
    if args.only != "busy":
        start(args.rounds)
    if args.only != "start":
        busy(args.workers, args.seconds)
