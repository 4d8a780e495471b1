"""What the engine adds to a replicate, and what a second worker gains. Takes eight minutes."""

import argparse
import timeit
from functools import partial
from typing import Any

import numpy as np
from engine_model import laborious, matrix
from timing import in_turn, one_core, own, run_python, run_study, show, side_by_side, unit

CELLS = {"cell": list(range(10))}
BARE_LOOP = """
import numpy as np
from engine_model import laborious, matrix
rng = np.random.default_rng(1)
pvalues = [laborious(matrix(rng, 0), {rounds}) for _ in range({n})]
"""


def trivial(scale: float) -> None:
    g, n = unit(), round(30_000 * scale)
    show("1 G", f"{g * 1e3:.2f} ms")
    study = {"generator": own("uniform"), "grid": CELLS, "methods": {"m": own("first")}}
    for workers, where in ((0, "serial"), (1, "one worker")):
        few, many = (run_study(workers, replicates=r, **study) for r in (1, 1 + n))
        each = (many.cpu - few.cpu) / (10 * n)
        show(f"A trivial replicate, {where} ({each * 1e6:.0f} µs)", f"{each / g:.4f} G", "≤ 0.025")
        show(f"  start-up and exit, {few.cpu:.1f} s of CPU", f"{few.wall:.1f} s")


def five_milliseconds() -> tuple[int, dict[str, Any]]:
    """Give the rounds of work that take 5 ms, and a study whose replicates do them."""
    rng = np.random.default_rng(0)

    def seconds(rounds: int) -> float:
        return min(timeit.repeat(lambda: laborious(matrix(rng, 0), rounds), number=5)) / 5

    rounds = next(rounds for rounds in range(1, 1000) if seconds(rounds) >= 0.005)
    methods = {"m": own("laborious", rounds=rounds)}
    return rounds, {"generator": own("matrix"), "grid": CELLS, "methods": methods}


def overhead(scale: float) -> None:
    n, (rounds, study) = round(1500 * scale), five_milliseconds()
    bare = partial(run_python, "-c", BARE_LOOP.format(rounds=rounds, n=10 * n))
    with one_core():
        loop, engine = side_by_side([bare, partial(run_study, 1, replicates=n, **study)])
    start = run_study(1, replicates=1, **study)
    show(f"A bare loop of {10 * n:,} replicates, each", f"{loop.cpu / n * 100:.2f} ms")
    show("CPU beyond it on one worker", f"{engine.cpu / loop.cpu - 1:.1%}", "≤ 8%")
    show("  of which start-up", f"{start.cpu / loop.cpu:.1%}")


def second_worker(scale: float) -> None:
    n, (_, study) = round(1500 * scale), five_milliseconds()
    engines = [partial(run_study, workers, replicates=n, **study) for workers in (1, 2)]
    one, two = in_turn(engines, rounds=2)
    show("Two workers against one", f"{one.wall / two.wall:.2f}×", "≥ 1.8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the replicates")
    parser.add_argument("--only", choices=["trivial", "overhead", "second_worker"])
    args = parser.parse_args()
    for part in (trivial, overhead, second_worker):
        if args.only in (None, part.__name__):
            part(args.scale)
