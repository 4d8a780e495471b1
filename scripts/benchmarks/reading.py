"""Compare the CPU time and memory of reading a large CSV file with those of `pandas.read_csv`.

    python scripts/benchmarks/reading.py [--rounds 3] [--tall]

Each reading is a fresh process, which measures itself from the end of its imports. The readers
take turns, and the least of each is kept. The exit status is 1 if a ratio is over the target.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from timing import ENVIRONMENT, Cost, in_turn, show

SHAPES = (200, 20_000), (500, 60_000)
TARGET = 1.2
VALUES = {
    "counts": lambda rng, p: rng.negative_binomial(2, 0.02, p),
    "4 decimals": lambda rng, p: rng.normal(8, 2, p).round(4),
    "17 digits": lambda rng, p: rng.normal(size=p),
}


def write(path: Path, n: int, p: int, kind: str, tall: bool) -> None:
    """Samples in rows, with a name and a group; or, if tall, named genes in rows."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        if tall:
            print("gene", *(f"s{i}" for i in range(n)), sep=",", file=file)
        else:
            print("sample,group", *(f"g{j}" for j in range(p)), sep=",", file=file)
        for i in range(p if tall else n):
            values = ",".join(map(str, VALUES[kind](rng, n if tall else p).tolist()))
            print(f"g{i}" if tall else f"s{i},{'ab'[i % 2]}", values, sep=",", file=file)


def measure(reader: str, path: str) -> None:
    import pandas as pd

    from simstudy.datafiles import Layout, read_table
    from simstudy.datatest import Selection, load_dataset

    with Path(path).open() as file:
        tall = file.read(4) == "gene"
    selection = (
        Selection(problem="cov_1samp", transpose=True)
        if tall
        else Selection(problem="mean_2samp", group="group")
    )
    read = {
        "pandas": partial(pd.read_csv, path),
        "read_table": partial(read_table, path, keep=["group"]),
        "load_dataset": partial(load_dataset, Path(path), Layout(), selection, []),
    }[reader]
    before, start = psutil.Process().memory_info().rss, time.process_time()
    read()
    cpu, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([cpu, cpu, (peak * 1024 - before) / 1e6]))


def cost(reader: str, path: Path) -> Cost:
    command = [sys.executable, __file__, "--measure", reader, str(path)]
    return Cost(*json.loads(subprocess.check_output(command, env=ENVIRONMENT)))


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--tall", action="store_true", help="save the genes in rows")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        measure(*args.measure)
        return 0
    worst = 0.0
    readers = ("pandas", "read_table", "load_dataset")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for n, p in SHAPES:
            for kind in VALUES:
                write(path, n, p, kind, args.tall)
                peer, *ours = in_turn([partial(cost, name, path) for name in readers], args.rounds)
                show(f"{n} × {p:,}, {kind}: pandas", f"{peer.cpu:.2f} s, {peer.megabytes:.0f} MB")
                for name, own in zip(readers[1:], ours, strict=True):
                    ratios = own.cpu / peer.cpu, own.megabytes / peer.megabytes
                    show(f"  {name}, over pandas' CPU and memory", "{:.2f}, {:.2f}".format(*ratios))
                    worst = max(worst, *ratios) if name == "read_table" else worst
    show("read_table's worst ratio", f"{worst:.2f}", f"{TARGET}")
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
