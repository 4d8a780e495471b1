"""What the engine adds to a replicate, and what a second worker gains. Takes four minutes."""

import argparse
import timeit

import numpy as np
from engine_model import laborious, matrix
from timing import own, run_python, run_study, show, unit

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


def five_milliseconds(scale: float) -> None:
    rng, n = np.random.default_rng(0), round(1500 * scale)

    def seconds(rounds: int) -> float:
        return min(timeit.repeat(lambda: laborious(matrix(rng, 0), rounds), number=5)) / 5

    rounds = min(range(5, 100, 2), key=lambda rounds: abs(seconds(rounds) - 0.005))
    methods = {"m": own("laborious", rounds=rounds)}
    study = {"generator": own("matrix"), "grid": CELLS, "methods": methods}
    bare = run_python("-c", BARE_LOOP.format(rounds=rounds, n=10 * n))
    one, two = (run_study(workers, replicates=n, **study) for workers in (1, 2))
    start_one, start_two = (run_study(workers, replicates=1, **study) for workers in (1, 2))

    show(f"A bare loop of {10 * n:,} replicates, each", f"{bare.cpu / n * 100:.2f} ms")
    show("CPU beyond it on one worker", f"{one.cpu / bare.cpu - 1:.1%}", "≤ 10%")
    show("  without start-up", f"{(one.cpu - start_one.cpu) / bare.cpu - 1:.1%}")
    show("Two workers against one", f"{one.wall / two.wall:.2f}×", "≥ 1.8")
    gain = (one.wall - start_one.wall) / (two.wall - start_two.wall)
    show("  without start-up", f"{gain:.2f}×")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the replicates")
    scale = parser.parse_args().scale
    trivial(scale)
    five_milliseconds(scale)
