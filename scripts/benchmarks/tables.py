"""The CPU time of `simstudy tables`, in G. Arguments go to that command. Takes 13 minutes."""

import sys
import tempfile

from timing import run_python, show, unit

if __name__ == "__main__":
    before = unit()
    with tempfile.TemporaryDirectory() as out:
        cost = run_python("-m", "simstudy", "tables", "--out", out, *sys.argv[1:])
    g = min(before, unit())
    show("1 G", f"{g * 1e3:.2f} ms")
    show(f"The tables, {cost.cpu:.0f} s of CPU", f"{cost.cpu / g:,.0f} G", "≤ 500,000")
    show("  elapsed", f"{cost.wall / 60:.1f} min")
