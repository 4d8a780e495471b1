"""Time ``simstudy test`` on expression data: two tests of all genes, and one of each gene set.

    python scripts/benchmarks/gene_sets.py expression.csv sets.gmt --group class

Each time is that of a whole command, from start to exit, with the kernels already compiled.
The limits are those set for the 38 × 3,051 data of Golub et al. (1999) and 724 sets, on two cores.
The exit status is 1 if one is exceeded.
"""

import argparse
import json
import subprocess
import sys
import time
from typing import Any

import psutil


def timed(*words: str) -> tuple[float, dict[str, Any]]:
    command = [sys.executable, "-m", "simstudy", "test", *words, "--json"]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr)
    return seconds, json.loads(done.stdout)


def describe(result: dict[str, Any]) -> str:
    if "sets" not in result:
        facts = ", ".join(
            f"{key}={result[key]}" for key in ("n", "p", "calibration", "n_resamples")
        )
        return f"{facts}, pvalue={result['pvalue']:.3g}"
    tested = [row for row in result["sets"] if row["pvalue"] is not None]
    bh, holm = (sum(row[key] <= 0.05 for row in tested) for key in ("pvalue_bh", "pvalue_holm"))
    resamples = sum(row["n_resamples"] for row in tested)
    return f"{len(tested)} sets, {resamples:,} resamples; at 0.05 BH rejects {bh} and Holm {holm}"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", help="samples in rows, genes in columns, and a column of groups")
    parser.add_argument("sets", help="a GMT file")
    parser.add_argument("--group", default="class", help="the column of groups (default: class)")
    parser.add_argument("--workers", default="2", help="processes for the sets (default: 2)")
    args = parser.parse_args()

    means = ("mean_2samp", args.data, "--group", args.group)
    covariance = ("cov_1samp", args.data, "--drop", args.group)
    for words in means, covariance:
        timed(*words, "--resamples", "9")  # Compiles the kernels, if they are not cached.
    print(f"{psutil.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f}")
    exceeded = False
    for name, words, limit in (
        ("mean_2samp", means, 10),
        ("cov_1samp", covariance, None),
        ("sets", (*means, "--sets", args.sets, "--workers", args.workers), 180),
    ):
        seconds, result = timed(*words)
        over = limit is not None and seconds > limit
        exceeded |= over
        verdict = f"({'OVER' if over else 'under'} {limit} s)" if limit else ""
        print(f"{name:<11}{seconds:7.1f} s {verdict:<14}{describe(result)}", flush=True)
    return int(exceeded)


if __name__ == "__main__":
    sys.exit(main())
