"""Time ``simstudy test`` on expression data: two tests of all genes, and one of each gene set.

    python scripts/benchmarks/gene_sets.py expression.csv sets.gmt --group class

Each time is the CPU time of a whole command on one worker, with the kernels already compiled.
With ``--baseline PYTHON``, the simstudy that this other interpreter has runs beside it, and the
ratio is shown. The limits are those set against version 892c527 for the 38 × 3,051 data of Golub
et al. (1999) and 724 sets. The exit status is 1 if one is exceeded.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from timing import ENVIRONMENT, HERE


def timed(python: str, *words: str) -> tuple[float, dict[str, Any]]:
    command = [python, "-m", "simstudy", "test", *words, "--json"]
    environment = ENVIRONMENT | {"NUMBA_NUM_THREADS": "1"}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, cwd=HERE, env=environment, stdout=out, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        out.seek(0)
        log.seek(0)
        if process.returncode:
            sys.exit(log.read())
        return usage.ru_utime + usage.ru_stime, json.load(out)


def describe(result: dict[str, Any]) -> str:
    if "sets" not in result:
        facts = ", ".join(
            f"{key}={result[key]}" for key in ("n", "p", "calibration", "n_resamples")
        )
        return f"{facts}, pvalue={result['pvalue']:.3g}"
    tested = [row for row in result["sets"] if row["pvalue"] is not None]
    bh, holm, wy = (sum(row[f"pvalue_{k}"] <= 0.05 for row in tested) for k in ("bh", "holm", "wy"))
    return f"{len(tested)} sets; at 0.05 BH rejects {bh}, Holm {holm} and Westfall-Young {wy}"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", help="samples in rows, genes in columns, and a column of groups")
    parser.add_argument("sets", help="a GMT file")
    parser.add_argument("--group", default="class", help="the column of groups (default: class)")
    parser.add_argument("--baseline", metavar="PYTHON", help="of another installation")
    args = parser.parse_args()

    data, sets = (str(Path(name).resolve()) for name in (args.data, args.sets))
    means = ("mean_2samp", data, "--group", args.group)
    covariance = ("cov_1samp", data, "--drop", args.group)
    pythons = [sys.executable, *filter(None, [args.baseline])]
    for python in pythons:
        for words in means, covariance:
            timed(python, *words, "--resamples", "9")  # Compiles the kernels, if not cached.
    exceeded = False
    for name, words, limit in (
        ("mean_2samp", means, 2.0),
        ("cov_1samp", covariance, 2.0),
        ("sets", (*means, "--sets", sets, "--workers", "1"), 1 / 3),
    ):
        with ThreadPoolExecutor() as pool:
            running = [pool.submit(timed, python, *words) for python in pythons]
        (seconds, result), *others = (one.result() for one in running)
        print(f"{name:<11}{seconds:7.1f} s  {describe(result)}", flush=True)
        for before, _ in others:
            exceeded |= seconds > limit * before
            print(
                f"{'baseline':<11}{before:7.1f} s  ratio {seconds / before:.2f}, limit {limit:.2f}"
            )
    return int(exceeded)


if __name__ == "__main__":
    sys.exit(main())
