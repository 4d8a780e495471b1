"""The everyday study and the ten-replicate study, against another checkout of simstudy."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

from engine_peers import GRID, TEST
from timing import ENVIRONMENT, Cost, in_turn, own, run_study, show

CHECKOUT = Path(__file__).parents[2]


def run_from(checkout: Path, **study: Any) -> Cost:
    with mock.patch.dict(ENVIRONMENT, PYTHONPATH=str(checkout.absolute())):
        return run_study(None, **study)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path, help="a folder that holds the other `simstudy`")
    parser.add_argument("--rounds", type=int, default=7)
    args = parser.parse_args()
    for replicates in (10_000, 10):
        study = {"generator": own("two_groups"), "grid": GRID, "methods": {"t": TEST}}
        runs = [
            partial(run_from, checkout, replicates=replicates, **study)
            for checkout in (CHECKOUT, args.baseline)
        ]
        ours, theirs = in_turn(runs, args.rounds)
        ratios = f"{ours.wall / theirs.wall:.2f}×, {ours.cpu / theirs.cpu:.2f}×"
        show(f"20 cells × {replicates:,} replicates: elapsed, and CPU", ratios, "≤ 1.1")
