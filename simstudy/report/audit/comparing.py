"""Find our number for each published one, and judge the difference."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from simstudy.config.expressions import evaluate
from simstudy.config.suggest import unknown
from simstudy.config.values import is_number, to_text
from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.formulas import PROPORTIONS
from simstudy.measures.grid import is_absent
from simstudy.report.audit.published import Published
from simstudy.report.view import View

Z_LIMIT = 3
VERDICTS = AGREES, DIFFERS, KNOWN, NOT_IMPLEMENTED, NOT_RUN = (
    *("agrees", "differs", "known difference"),
    *("not implemented", "not run"),
)


class _Unmatched(Exception):
    """The results have nothing to compare a row with."""


def cell_parameters(view: View) -> list[dict[str, Any]]:
    """Every parameter of each cell: fixed, varied or derived."""
    config = view.results.config
    points = [
        [dict(zip(along, values, strict=True)) for values in zip(*along.values(), strict=True)]
        for along in view.grid.axes.values()
    ]
    cells = []
    for parts in itertools.product(*points):
        cell = {**config["generator"], **{name: v for part in parts for name, v in part.items()}}
        for name, expression in (config.get("derive") or {}).items():
            with suppress(InputError):
                cell[name] = evaluate(expression, cell)
        cells.append(cell)
    return cells


def find_test(view: View, name: str, options: Mapping[str, Any] = {}) -> list[str]:
    """The tests that a published name may mean: by label, display name, case or output."""
    stored = view.cube["test"].values.tolist()
    for found in (
        view.outputs([name]),
        view.outputs([test for test, shown in view.options.labels.items() if shown == name]),
        [
            test
            for test in stored
            if name.casefold() in (test.casefold(), view.options.label(test).casefold())
        ],
        [output.test for output in view.results.outputs if output.name == name],
    ):
        if found and name:
            values = {
                key: dict(zip(stored, view.cube[key].values.tolist(), strict=True))
                for key in options
            }
            return [
                t
                for t in found
                if all(_key(values[k][t]) in ("", _key(v)) for k, v in options.items())
            ]
    return []


def requests_of(view: View, row: Mapping[Any, Any]) -> list[Request]:
    """What a published row's measure stands for, with its own arguments or else the block's."""
    arguments = {key: row[key] for key in ("metric", "of", "q") if _key(row.get(key))}
    return view.requests({"name": row["measure"], **arguments})


def _key(value: Any) -> str:
    if value is None or is_absent(value):
        return ""
    return f"{value:.10g}" if is_number(value) else to_text(value).casefold()


class _Matcher:
    def __init__(self, view: View, parameters: list[str]) -> None:
        self._view = view
        self._names = [name for name in parameters if name not in view.varied]
        self._cells = cell_parameters(view)
        self._index: dict[tuple[str, ...], list[int]] = defaultdict(list)
        is_used = view.counts.to_dataarray().sum(["variable", "test"]).values.ravel() > 0
        for index, cell in enumerate(self._cells):
            if is_used[index]:
                self._index[tuple(_key(cell.get(name)) for name in self._names)].append(index)
        self._measures: dict[tuple[Request, float | None], dict[str, Any]] = {}
        self._tests = {test: row for row, test in enumerate(view.tests)}

    def cell(self, row: Mapping[Any, Any]) -> int:
        found = self._index.get(tuple(_key(row["cell"][name]) for name in self._names), [])
        if not found:
            setting = ", ".join(f"{name}={to_text(row['cell'][name])}" for name in self._names)
            raise _Unmatched(f"no cell has {setting}")
        if len(found) > 1:
            first, second = (self._cells[index] for index in found[:2])
            names = self._view.grid.unplaced(self._names)
            differing = [name for name in names if _key(first[name]) != _key(second[name])]
            raise InputError(
                f"the published table needs a column {differing[0]}, which the study varies"
            )
        return found[0]

    def ours(self, row: Mapping[Any, Any], index: int, name: str) -> dict[str, Any]:
        view = self._view
        tests = find_test(view, name, {k: v for k, v in row["cell"].items() if k in view.varied})
        if len(tests) != 1:
            raise _Unmatched(unknown("test", name, tests or self._tests))
        measure = self._measure(row)
        found = {
            key: values.reshape(-1, len(self._tests))[index, self._tests[tests[0]]]
            for key, values in measure.items()
        }
        if not found["n_valid"] + found["n_failed"] + found["n_dropped"]:
            raise _Unmatched(f"{tests[0]} has no {row['measure']} in that cell")
        return found | {"test": tests[0]}

    def _measure(self, row: Mapping[Any, Any]) -> dict[str, Any]:
        view = self._view
        request, *others = requests_of(view, row)
        if others:
            raise InputError(f"the published table needs a column metric for its {row['measure']}")
        alpha = None
        if request.by_alpha:
            if math.isnan(alpha := row["alpha"]) and len(view.alpha) > 1:
                raise InputError("the study has several levels; give a column alpha, or alpha=0.05")
            alpha = view.alpha[0] if math.isnan(alpha) else alpha
        if (request, alpha) not in self._measures:
            measure = (view.changed(alpha=alpha) if alpha else view).measure(request)
            measure = measure.reindex(test=view.tests, fill_value=0)
            names = {
                "value": request.name,
                **{n: n for n in ("mcse", "n_valid", "n_failed", "n_dropped")},
            }
            self._measures[request, alpha] = {
                k: measure[view.column(n)].values for k, n in names.items()
            }
        return self._measures[request, alpha]


def compare(view: View, published: Published, *, shared_error: bool = True) -> pd.DataFrame:
    """Give ``reproduced``, its ``mcse`` and ``replicates``, ``z`` and a ``verdict`` for each row.

    A row with a ``cause`` that differs is a known difference, and its ``variant`` is a test that
    imitates that cause. Without ``shared_error``, our rates have only their binomial errors.
    """
    matcher, records = _Matcher(view.changed(tests=None, where=None), published.parameters), []
    for row in published.rows.to_dict("records"):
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
        except _Unmatched as reason:
            record |= {"verdict": NOT_RUN, "cause": str(reason)}
        if row["variant"] and record["match"]:
            with suppress(_Unmatched):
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
    if math.isclose(value, nearest, rel_tol=1e-12):
        return 0.0
    return (value - nearest) / math.sqrt(variance) if variance else math.inf * (value - nearest)
