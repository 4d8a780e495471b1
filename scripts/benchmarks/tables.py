"""The CPU time of `simstudy tables`. Arguments not listed here go to that command."""

import argparse
import sys
import tempfile
from functools import partial

from timing import Cost, run_python, show, side_by_side, unit


def tables(python: str, *arguments: str) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        return run_python("-m", "simstudy", "tables", "--out", out, *arguments, python=python)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", metavar="PYTHON", help="of an installation to run beside it")
    args, rest = parser.parse_known_args()
    before, pythons = unit(), [sys.executable, *filter(None, [args.baseline])]
    cost, *others = side_by_side([partial(tables, python, *rest) for python in pythons])
    g = min(before, unit())
    show("1 G", f"{g * 1e3:.2f} ms")
    show(f"The tables, {cost.cpu:.0f} s of CPU", f"{cost.cpu / g:,.0f} G")
    show("  elapsed", f"{cost.wall / 60:.1f} min")
    for other in others:
        show(f"  over the baseline's {other.cpu:.0f} s", f"{cost.cpu / other.cpu:.2f}×", "≤ 0.55")
