"""Find our number for each published one, and judge the difference."""

import math
import statistics
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from simstudy.measures.formulas import PROPORTIONS
from simstudy.report.audit.matching import Matcher, Unmatched
from simstudy.report.audit.published import Published
from simstudy.report.view import View

Z_LIMIT = 3
VERDICTS = AGREES, DIFFERS, KNOWN, NOT_IMPLEMENTED, NOT_RUN = (
    *("agrees", "differs", "known difference"),
    *("not implemented", "not run"),
)


_LARGEST_RATIO = 5
"""How many times the expected error a number in brackets may be, and still be taken for it."""


def compare(view: View, published: Published, *, shared_error: bool = True) -> pd.DataFrame:
    """Give ``reproduced``, its ``mcse`` and ``replicates``, ``z`` and a ``verdict`` for each row.

    A row with a ``cause`` that differs is a known difference, and its ``variant`` is a test that
    imitates that cause. Without ``shared_error``, our rates have only their binomial errors.
    """
    matcher, records = Matcher(view), []
    rows = published.rows.to_dict("records")
    _drop_other_brackets(rows, matcher)
    for row in rows:
        record: dict[str, Any] = {"verdict": NOT_IMPLEMENTED, "cause": "", "match": None}
        try:
            index = matcher.cell(row)
            if row["test"]:
                ours = matcher.ours(row, index, row["test"])
                z = z_score(row, ours, shared_error)
                record |= {"reproduced": ours["value"], "mcse": ours["mcse"], "z": z}
                record |= {"replicates": ours["n_valid"], "match": (index, ours["test"])}
                # A cell where every replicate failed has no z, and no cause explains that.
                if row["cause"] and abs(z) > Z_LIMIT:
                    record |= {"verdict": KNOWN, "cause": row["cause"]}
                else:
                    record["verdict"] = AGREES if abs(z) <= Z_LIMIT else DIFFERS
        except Unmatched as reason:
            record |= {"verdict": NOT_RUN, "cause": str(reason)}
        if row["variant"] and record["match"]:
            with suppress(Unmatched):
                variant = matcher.ours(row, index, row["variant"])
                record |= {
                    "variant": variant["value"],
                    "variant_z": z_score(row, variant, shared_error),
                }
        records.append(record)
    numbers = ["reproduced", "mcse", "replicates", "z", "variant", "variant_z"]
    columns = [*numbers[:4], "verdict", "cause", *numbers[4:], "match"]
    found = pd.DataFrame(records, published.rows.index, columns)
    return found.astype(dict.fromkeys(numbers, float) | {"replicates": "Int64"})


def _drop_other_brackets(rows: list[dict[Any, Any]], matcher: Matcher) -> None:
    """Papers also put standard deviations in brackets. As errors, those would excuse anything."""
    ratios = defaultdict(list)
    for row in (row for row in rows if row.get("is_bracketed") and row["mcse"] > 0):
        with suppress(Unmatched):
            ours = matcher.ours(row, matcher.cell(row), row["test"])
            if ours["mcse"] > 1e-9 * abs(ours["value"]):
                expected = ours["mcse"] * math.sqrt(ours["n_valid"] / row["replicates"])
                ratios[row["measure"]].append(row["mcse"] / expected)
    for measure, own in ratios.items():
        if (ratio := statistics.median(own)) > _LARGEST_RATIO:
            warnings.warn(
                f"the numbers in brackets are {ratio:.0f} times the Monte Carlo error that the "
                f"{measure} should have, so they are not used; if the paper had fewer replicates, "
                "give --replicates",
                stacklevel=5,
            )
            for row in rows:
                if row["is_bracketed"] and row["measure"] == measure:
                    row["mcse"] = math.nan


def z_score(row: Mapping[Any, Any], ours: Mapping[str, Any], shared_error: bool = True) -> float:
    """The difference that rounding cannot explain, over the error of both sides.

    Two rates share one probability under the null. Any other published number without an ``mcse``
    is taken to have ours, scaled to its own replicates.
    """
    value, n, n_published = ours["value"], ours["n_valid"], row["replicates"]
    if not n:
        return math.nan
    is_rate = row["measure"] in PROPORTIONS
    # A rate out of 1,000 that has three decimals is not rounded at all.
    is_exact = is_rate and 10 ** int(row["digits"]) % n_published == 0
    reach = 0 if is_exact else 0.5 * 10.0 ** -row["digits"]
    nearest = min(max(value, row["published"] - reach), row["published"] + reach)
    own, other = ours["mcse"] ** 2, ours["mcse"] ** 2 * n / n_published
    if is_rate:
        pooled = (n * value + n_published * nearest) / (n + n_published)
        shared = max(own - value * (1 - value) / n, 0) * shared_error
        own, other = pooled * (1 - pooled) / n + shared, pooled * (1 - pooled) / n_published
    variance = own + (other if math.isnan(row["mcse"]) else row["mcse"] ** 2)
    if math.isclose(value, nearest, rel_tol=1e-11):
        return 0.0
    return (value - nearest) / math.sqrt(variance) if variance else math.inf * (value - nearest)
