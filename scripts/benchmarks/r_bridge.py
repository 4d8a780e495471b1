"""What the bridge to R costs, in CPU time. Takes three minutes, on Linux."""

import argparse
import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from timing import HERE, Cost, one_core, run_python, show, side_by_side, write_study

import simstudy

# A process that its parent did not wait for would otherwise count for nothing.
REAPER = """
import contextlib, ctypes, os, subprocess, sys
ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)
status = subprocess.call(sys.argv[1:])
with contextlib.suppress(ChildProcessError):
    while True:
        os.wait()
sys.exit(status)
"""
BARE_LOOP = """
source("r_model.R")
p <- numeric({n})
for (i in seq_along(p)) {{ d <- two_groups(0.5); p[i] <- p_value(d[[1]], d[[2]]) }}
"""


def in_r(function: str) -> str:
    return f"{HERE / 'r_model.R'}:{function}"


def in_python(function: str) -> str:
    return f"{HERE / 'r_model.py'}:{function}"


def study(generator: Any, method: str, replicates: int, **more: Any) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        config = {"generator": generator, "methods": {"m": method}, "replicates": replicates}
        command = ["-m", "simstudy", "run", write_study(folder, **config, **more), "cluster=serial"]
        return run_python("-c", REAPER, sys.executable, *command, "--out", Path(folder, "out"))


def t_tests(n: int) -> None:
    generator = {"name": in_r("two_groups"), "delta": 0.5}
    bare = partial(run_python, "-c", REAPER, "Rscript", "-e", BARE_LOOP.format(n=n))
    methods = (in_r("p_value"), "stats::t.test")
    with one_core():
        loop, alone, whole = side_by_side(
            [bare, *(partial(study, generator, m, n) for m in methods)]
        )
    show(f"A bare R loop of {n:,} t-tests, each", f"{loop.cpu / n * 1e6:.0f} µs")
    show("The study, with the p-value alone", f"{alone.cpu / loop.cpu:.2f}×", "≤ 1.5")
    show("The study, with all seven fields of the htest", f"{whole.cpu / loop.cpu:.2f}×", "≤ 1.5")


def added(what: str, generator: str, n: int, target: str, **more: Any) -> None:
    """Take from the study with a method in R the same with one in Python, and both start-ups."""
    works = [
        partial(study, in_python(generator), method, replicates, **more)
        for method in (in_r("nothing"), in_python("nothing"))
        for replicates in (n + 10, 10)
    ]
    with one_core():
        r, r_start, python, python_start = (cost.cpu for cost in side_by_side(works))
    each = (r - r_start - python + python_start) / n
    show(f"Added to a call, {what}", f"{each * 1e6:.0f} µs", target)


def memory(n: int) -> None:
    config = {
        "generator": {"name": in_r("two_groups"), "delta": 0.5},
        "methods": {"m": {"name": in_r("with_memory"), "returns": "metric"}},
        "replicates": n,
        "verify": False,
    }
    with tempfile.TemporaryDirectory() as folder:
        results = simstudy.run(write_study(folder, **config), ["cluster=serial"], f"{folder}/out")
        pages = results.replicates["pages"].values.ravel()
    early, late = (pages[:k].max() * os.sysconf("SC_PAGESIZE") / 2**20 for k in (n // 10, n))
    show(f"R's peak memory after {n // 10:,} and {n:,} replicates", f"{early:.0f}, {late:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the replicates")
    parser.add_argument("--only", choices=["study", "calls", "memory"])
    args = parser.parse_args()
    if args.only in (None, "study"):
        t_tests(round(200_000 * args.scale))
    if args.only in (None, "calls"):
        added("two vectors of 30", "vectors", round(100_000 * args.scale), "≤ 60")
        added("the same under a timeout", "vectors", round(50_000 * args.scale), "", timeout=60)
        added("a data frame of 1,000 × 20", "frame", round(3000 * args.scale), "≤ 2000")
    if args.only in (None, "memory"):
        memory(round(100_000 * args.scale))
