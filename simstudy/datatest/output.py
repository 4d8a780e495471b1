"""Results as text for people, and as JSON and CSV for programs."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from simstudy.alignment import aligned
from simstudy.datatest.dataset import Dataset
from simstudy.datatest.set_table import set_lines, set_records
from simstudy.datatest.sets import SetResult
from simstudy.escaping import printable, spreadsheet
from simstudy.methods.results import AdaptiveResult, part_name
from simstudy.wording import counted, listed

_MOST_PAIRS = 10_000

# For each problem: its null hypothesis, what a contributor is, and what its estimate is.
_WORDING = {
    "cov_1samp": ("the covariance is diagonal", "pair", "correlation"),
    "cov_2samp": ("the two covariances are equal", "pair", "difference"),
    "mean_1samp": ("the means are as stated", "variable", "difference"),
    "mean_2samp": ("the two means are equal", "variable", "difference"),
    "mean_ksamp": ("the groups' means are equal", "variable", "difference"),
    "glm_score": ("the tested coefficients are zero", "variable", "score"),
    "proportions_ksamp": ("the groups share one probability", "group", "difference"),
}


def result_text(dataset: Dataset, result: AdaptiveResult, top: int) -> str:
    """The test's table, and the `top` variables, pairs or groups that contribute most."""
    _, unit, estimate = _WORDING[dataset.problem]
    lines = [*_heading(dataset), "", str(result)]
    units = [unit, "group"] if result.groups else [unit]
    rows = [
        [
            *(one["label"] if result.groups else [dataset.spell(one["label"])]),
            f"{one['estimate']:.4g}",
            f"{one['zscore']:.2f}",
        ]
        for one in contributors(dataset, result, top)
    ]
    if rows:
        lines += ["", "Largest contributors (z-scores are not adjusted for this selection)"]
        lines += ["A difference is that group less all other observations."] * (len(units) - 1)
        lines += aligned([[*units, estimate, "z-score"], *rows], text_columns={*range(len(units))})
    return "\n".join(lines)


def result_json(
    dataset: Dataset, result: AdaptiveResult, top: int, seed: int, notes: Sequence[str]
) -> str:
    """One JSON object, in which a number that is not finite is null."""
    facts = ("pvalue", "statistic", "n", "p", "calibration", "combine", "estimator", "n_resamples")
    return _json(
        dataset,
        seed,
        [*notes, *result.notes],
        **{name: getattr(result, name) for name in facts},
        **{name: getattr(result, name) for name in ("is_bound", "omnibus", "leading")},
        left_out=[part_name(order) for order in result.left_out],
        components={name: asdict(part) for name, part in result.parts.items()},
        contributors=contributors(dataset, result, top),
    )


def sets_text(dataset: Dataset, results: Sequence[SetResult], top: int) -> str:
    """The first `top` sets as a table, and how many sets each adjustment rejects."""
    return "\n".join([*_heading(dataset), *set_lines(results, top)])


def sets_json(
    dataset: Dataset, results: Sequence[SetResult], seed: int, notes: Sequence[str]
) -> str:
    """One JSON object, with an entry in ``sets`` for each set."""
    return _json(dataset, seed, notes, sets=set_records(results))


def sets_csv(results: Sequence[SetResult]) -> str:
    """A row for each set."""
    return _csv(set_records(results))


def contributions_csv(dataset: Dataset, result: AdaptiveResult, notes: list[str]) -> str:
    """A row for each variable, group or pair, largest first."""
    _, unit, estimate = _WORDING[dataset.problem]
    count = _MOST_PAIRS + 1 if unit == "pair" else result.p
    found = contributors(dataset, result, count)
    if unit == "pair" and len(found) > _MOST_PAIRS:
        del found[_MOST_PAIRS:]
        notes.append(f"--out has only the {_MOST_PAIRS:,} pairs that contribute most.")
    columns = ["variable_1", "variable_2"] if unit == "pair" else [unit]
    columns += ["group"] if result.groups else []
    return _csv(
        [
            dict(zip(columns, one["label"], strict=True))
            | {estimate: one["estimate"], "zscore": one["zscore"]}
            for one in found
        ]
    )


def question(dataset: Dataset) -> list[str]:
    """The lines that say what was tested."""
    lines = [f"{dataset.problem}, H0: {_WORDING[dataset.problem][0]}"]
    if dataset.paired:
        lines = [f"mean_2samp paired by {dataset.paired}, H0: the mean differences are zero"]
    if "family" in dataset.fixed:
        lines[0] += f" ({dataset.fixed['family']} family)"
    if dataset.transform:
        lines[0] += f", on the {dataset.transform} scale"
    if dataset.filled:
        lines[0] += f", with {counted(dataset.filled, 'missing value')} filled"
    if dataset.covariates:
        lines.append(f"Adjusted for: {', '.join(dataset.covariates)}")
    if dataset.groups:
        sizes = [f"{label} ({size})" for label, size in dataset.groups.items()]
        shown = listed(sizes, 20) if dataset.problem == "mean_ksamp" else " minus ".join(sizes)
        lines.append(f"Group{'s' * (len(sizes) > 1)}: {shown}")
    return [printable(line, keep="") for line in lines]


def _heading(dataset: Dataset) -> list[str]:
    """The question, and the ends of what was read, where a stray row or column would be."""
    lines = question(dataset)
    for noun, names in _read(dataset).items():
        ends = (names[:2], names[-2:]) if len(names) > 4 else (names,)
        shown = " ... ".join(", ".join(name[:40] for name in part) for part in ends)
        lines.append(printable(f"Read {counted(len(names), noun)}: {shown}", keep=""))
    return lines


def _read(dataset: Dataset) -> dict[str, tuple[str, ...]]:
    if not dataset.observations:
        return {"group": dataset.names}
    unit = "pair" if dataset.paired else "observation"
    return {unit: dataset.observations, "variable": dataset.names}


def _csv(records: list[dict[str, Any]]) -> str:
    """Every digit, and no cell that can run as a spreadsheet's formula."""
    output = io.StringIO()
    writer = csv.DictWriter(output, records[0], lineterminator="\n")
    writer.writeheader()
    for record in _finite(records):
        cells = {k: printable(v, keep="") if isinstance(v, str) else v for k, v in record.items()}
        writer.writerow({key: spreadsheet(cell) for key, cell in cells.items()})
    return output.getvalue()


def contributors(dataset: Dataset, result: AdaptiveResult, top: int) -> list[dict[str, Any]]:
    """The `top` largest contributors, each labelled with names."""
    return [
        one._asdict()
        | {"label": [part if isinstance(part, str) else dataset.names[part] for part in one.label]}
        for one in result.contributors(top)
    ]


def _json(dataset: Dataset, seed: int, notes: Sequence[str], **results: Any) -> str:
    whole = {"problem": dataset.problem, **results}
    whole["read"] = {
        f"{noun}s": {"count": len(names), "first": names[0], "last": names[-1]}
        for noun, names in _read(dataset).items()
    }
    whole |= {"paired": dataset.paired, "transform": dataset.transform, "filled": dataset.filled}
    whole |= {"groups": dataset.groups, "seed": seed, "notes": notes}
    return json.dumps(
        _finite(whole), indent=2, allow_nan=False, default=lambda number: number.item()
    )


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
