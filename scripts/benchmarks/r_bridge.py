"""What the bridge to R costs, in CPU time. Takes three minutes, on Linux.

SimDesign runs beside the t-test study if R has it. ``SIMSTUDY_RSCRIPT`` chooses the R for all.
"""

import argparse
import os
import subprocess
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
SIMDESIGN = """
source("r_model.R")
result <- SimDesign::runSimulation(
  SimDesign::createDesign(delta = 0.5), replications = {n},
  generate = function(condition, fixed_objects) two_groups(condition$delta),
  analyse = function(condition, dat, fixed_objects) c(p = p_value(dat[[1]], dat[[2]])),
  summarise = function(condition, results, fixed_objects) SimDesign::EDR(results),
  save = FALSE, verbose = FALSE, progress = FALSE
)
"""
RSCRIPT = os.environ.get("SIMSTUDY_RSCRIPT", "Rscript")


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
    works = [partial(study, generator, m, n) for m in (in_r("p_value"), "stats::t.test")]
    probe = subprocess.run([RSCRIPT, "-e", "library(SimDesign)"], capture_output=True)
    for code in (BARE_LOOP, SIMDESIGN) if probe.returncode == 0 else (BARE_LOOP,):
        works.append(partial(run_python, "-c", REAPER, RSCRIPT, "-e", code.format(n=n)))
    with one_core():
        alone, whole, loop, *simdesign = side_by_side(works)
    show(f"A bare R loop of {n:,} t-tests, each", f"{loop.cpu / n * 1e6:.0f} µs")
    show("The study, with the p-value alone", f"{alone.cpu / loop.cpu:.2f}×", "≤ 1.5")
    show("The study, with all seven fields of the htest", f"{whole.cpu / loop.cpu:.2f}×", "≤ 1.5")
    for cost in simdesign:
        show("SimDesign, with the p-value alone", f"{cost.cpu / loop.cpu:.2f}×")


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
