"""The CPU time of `simstudy tables`. Arguments not listed here, such as 11, go to that command."""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import HERE, Cost, run_python, show, side_by_side, unit

CHECKOUT = HERE.resolve().parents[1]
TARGETS = {(): "≤ 0.75", ("11",): "≤ 0.65"}


def tables(release: Path, out: Path, *arguments: object) -> Cost:
    """Run the command from ``release``, which is a checkout or the Python of an installation."""
    start = (
        [f"PYTHONPATH={release}", sys.executable] if release.is_dir() else ["PYTHONPATH=", release]
    )
    return run_python(*start, "-m", "simstudy", "tables", *arguments, "--out", out, python="env")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--baseline", type=Path, help="a checkout, or an installation's Python, to run beside it"
    )
    parser.add_argument("--export", type=Path, help="where to export the timed run, afterwards")
    args, rest = parser.parse_known_args()
    releases = [CHECKOUT, *([args.baseline.absolute()] if args.baseline else [])]
    with tempfile.TemporaryDirectory() as folder:

        def run_all(name: str, *arguments: str) -> list[Cost]:
            return side_by_side(
                [
                    partial(tables, release, Path(folder, f"{name}{i}"), *arguments)
                    for i, release in enumerate(releases)
                ]
            )

        # These three tables between them compile every kernel that any table needs.
        run_all("warm", "1", "5", "11", "replicates=2", "vars.draws=5", "cluster=serial")
        before = unit()
        cost, *others = run_all("timed", *rest)
        g = min(before, unit())
        show("1 G", f"{g * 1e3:.2f} ms")
        show(f"The tables, {cost.cpu:.0f} s of CPU", f"{cost.cpu / g:,.0f} G")
        show("  elapsed", f"{cost.wall / 60:.1f} min")
        for other in others:
            ratio, target = f"{cost.cpu / other.cpu:.2f}×", TARGETS.get(tuple(rest), "")
            show(f"  over the baseline's {other.cpu:.0f} s", ratio, target)
        if args.export:
            tables(CHECKOUT, Path(folder, "timed0"), *rest, "--export", args.export.absolute())
