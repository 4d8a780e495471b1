"""What a shared step costs, and the memory for its stored outputs. Needs 6 GB of disk."""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from timing import HERE, Cost, run_python, show, side_by_side, write_study

MODEL = HERE / "steps_model.py"
BARE_LOOP = """
import numpy as np
from steps_model import costly, sample
rng = np.random.default_rng(1)
fits = [costly(sample(rng)) for _ in range({n})]
"""


def study(folder: str, step: str, n_methods: int, replicates: int, *, store: bool) -> Path:
    options = {"log": f"{folder}/calls.log"} if step == "costly" else {}
    config: dict[str, Any] = {
        "generator": f"{MODEL}:sample",
        "steps": {"fit": {"name": f"{MODEL}:{step}", "store": store, **options}},
        "methods": {"m": {"name": f"{MODEL}:entry", "vary": {"position": [*range(n_methods)]}}},
    }
    return write_study(folder, replicates=replicates, **config)


def simstudy(*words: object) -> Cost:
    return run_python("-m", "simstudy", *words)


def run(file: Path, *words: str, out: str = "out") -> Cost:
    return simstudy("run", file, "--out", file.parent / out, *(words or ["cluster=serial"]))


def sharing(n: int) -> None:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as other:
        calls = Path(folder, "calls.log")
        loop, plain, stored = side_by_side(
            [
                partial(run_python, "-c", BARE_LOOP.format(n=n)),
                partial(run, study(other, "costly", 3, n, store=False)),
                partial(run, study(folder, "costly", 3, n, store=True)),
            ]
        )
        show(f"A bare loop of {n:,} calls of the step, in CPU time", f"{loop.cpu:.1f} s")
        show("A run of three methods against it", f"{plain.cpu / loop.cpu:.3f}×", "≤ 1.15")
        show("  with store: true", f"{stored.cpu / loop.cpu:.3f}×", "≤ 1.15")
        for count, verify in ((4, "true"), (5, "false")):
            calls.write_text("")
            file = study(folder, "costly", count, n, store=True)
            run(file, "cluster=serial", f"verify={verify}")
            show(
                f"Calls of the step for one more method, verify={verify}", f"{calls.stat().st_size}"
            )


def memory(n: int) -> None:
    """The peak is that of the largest process, so it is an upper bound for the driver."""

    def peak(what: str, cost: Cost) -> None:
        show(f"  {what} ({cost.wall:.0f} s)", f"{cost.megabytes:.0f} MB", "≤ 500")

    for where, cluster in (("serial", "cluster=serial"), ("two workers", "cluster.workers=2")):
        with tempfile.TemporaryDirectory() as folder:
            show(f"Peak memory with {n:,} stored outputs of 1 MB, {where}", "")
            peak("writing", run(study(folder, "bulky", 1, n, store=True), cluster))
            peak("a new method", run(study(folder, "bulky", 2, n, store=True), cluster))
            if where == "serial":
                merged = Path(folder, "merged")
                peak("merge", simstudy("merge", merged, Path(folder, "out")))
                # Pruning has outputs to drop, and so copies the others.
                file = study(folder, "costly", 1, 2, store=True)
                run(file, out="merged")
                run(study(folder, "bulky", 2, n, store=True), out="merged")
                peak("prune", simstudy("prune", merged))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the replicates")
    parser.add_argument("--only", choices=["sharing", "memory"])
    args = parser.parse_args()
    if args.only != "memory":
        sharing(round(600 * args.scale))
    if args.only != "sharing":
        memory(round(2000 * args.scale))
