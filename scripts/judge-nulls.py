"""Give the verdict on the results of the studies `nulls_*`, and list the worst nulls.

A test *holds its level* on a null if, at each alpha, it rejects no more often than the 99% quantile
of an exact test, and refuses at most a tenth of the data sets. It *warns* if it does so on nine in
ten. A well-behaved null has a mild shape, independent or correlated columns, and nothing unequal.
It counts as warned of if more than a tenth of its data sets are.

The status is 1 unless 95% of nulls hold or warn, and under 5% of the well-behaved are warned of.
"""

import argparse
import sys

import pandas as pd
from scipy.stats import binom

import simstudy
from simstudy.generators.nulls import draw_count_null, draw_null


def read(folder: str) -> pd.DataFrame:
    """A row for each null and method. ``chance`` is that of so many rejections by an exact test."""
    results = simstudy.open_results(folder)
    if not results.complete:
        sys.exit(f"{folder} is unfinished")
    fixed = dict(results.config["generator"])
    draw = draw_count_null if fixed.pop("name").endswith("count_null") else draw_null
    summary = results.summary().query("test == method and measure == 'rejection_rate'")
    rows = []
    for (method, *traits), rates in summary.groupby(["method", *results.axes]):
        cell = rates[list(results.axes)].to_dict("records")[0]
        null, first = draw(**fixed, **cell), rates.iloc[0]
        rejections = (rates["value"].fillna(0) * first.n_valid).round()
        rows.append(
            {
                "test": f"{results.name.removeprefix('nulls_')} {method}",
                "sizes": ", ".join(f"{r.value:.3f} at {r.alpha:g}" for r in rates.itertuples()),
                "chance": binom.sf(rejections - 1, first.n_valid, rates["alpha"]).min(),
                "size": rates["value"].iloc[rates["alpha"].argmax()],
                "warned": first.n_warned / max(first.n_valid, 1),
                "refused": first.n_failed / (first.n_valid + first.n_failed),
                "well_behaved": null.well_behaved,
                "null": f"{', '.join(map(str, traits))}: {null}",
            }
        )
    return pd.DataFrame(rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", help="the results of one or more studies")
    parser.add_argument("--worst", type=int, default=5, help="how many nulls to list")
    args = parser.parse_args()
    nulls = pd.concat(map(read, args.folders), ignore_index=True)
    nulls["holds"] = (nulls["chance"] > 0.01) & (nulls["refused"] <= 0.1)
    nulls["only_warns"] = ~nulls["holds"] & (nulls["warned"] >= 0.9)
    nulls["fails"] = ~nulls["holds"] & ~nulls["only_warns"]
    nulls["warned_of"] = nulls["well_behaved"] & (nulls["warned"] > 0.1)

    by_test = nulls.groupby("test", sort=False)
    counts = by_test[["holds", "only_warns", "fails", "well_behaved", "warned_of"]].sum()
    print(counts.assign(median_size=by_test["size"].median().round(3)).to_string())
    passed, plain = 1 - nulls["fails"].mean(), nulls[nulls["well_behaved"]]
    print(
        f"\n{passed:.1%} of {len(nulls)} hold their level or warn. Of {len(plain)} well-behaved "
        f"ones, {plain['warned_of'].sum()} are warned of, and {plain['warned'].mean():.1%} of "
        "their data sets.\n\nThe worst:"
    )
    ranked = nulls[~nulls["only_warns"]].sort_values(["holds", "chance"])
    for one in ranked.head(args.worst).itertuples():
        print(f"{one.test}: {one.sizes}; {one.warned:.0%} warned, {one.refused:.0%} refused")
        print(f"    {one.null}")
    return int(passed < 0.95 or plain["warned_of"].mean() >= 0.05)


if __name__ == "__main__":
    sys.exit(main())
