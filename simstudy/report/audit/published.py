"""Read a published table: a row for each number, or a column for each test or measure."""

import math
import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd

from simstudy.config.suggest import unknown
from simstudy.config.values import from_text, normalise
from simstudy.errors import InputError
from simstudy.measures.catalogue import MEASURES
from simstudy.wording import counted

TEXTS = ("test", "measure", "metric", "of", "cause", "variant")
NUMBERS = ("alpha", "q", "replicates", "mcse", "digits")
_SYNONYMS = {"replications": "replicates", "reps": "replicates", "nsim": "replicates"}
_BLANKS = {"", "-", "–", "—", ".", "na", "n/a", "nan", "<na>", "null", "none"}

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass
class Published:
    """Published numbers, with all of `TEXTS` and `NUMBERS` as columns, and their ``place``.

    ``parameters`` are the columns that pick a cell, and ``labels`` those that pick nothing.
    """

    rows: pd.DataFrame
    parameters: list[str]
    labels: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_published(
    source: Source,
    parameters: Collection[str],
    is_test: Callable[[str], bool],
    defaults: dict[str, Any],
    is_in_percent: Callable[[Mapping[str, Any]], bool],
    layout: Mapping[str, Any],
) -> Published:
    """Read a file or a frame. ``defaults`` fill the columns that it lacks or leaves empty."""
    name, header, lines, notes = _cells(source, layout)
    header = [_column(text, parameters) for text in header]
    if twice := [text for text in header if header.count(text) > 1]:
        raise InputError(f"{name} has two columns called {twice[0]}")
    tests = (
        [] if "published" in header else [h for h in header if h not in parameters and is_test(h)]
    )
    measures = []
    if not tests and "test" in header and not {"published", "measure"} & set(header):
        measures = [h for h in header if h not in parameters and _measure(h) in MEASURES]
        # A column called size is more likely the size of a sample.
        measures = [h for h in measures if h.casefold() != "size"]
    if not tests and not measures and not {"test", "published"} <= set(header):
        raise InputError(
            f"{name} needs the columns test and published, or a column for each test, or test "
            f"and a column for each measure; it has {', '.join(header)}"
        )
    if len(measures) > 1 and "mcse" in header and "mcse" not in parameters:
        raise InputError(
            f"{name} has one column mcse for {', '.join(measures)}; remove it, or give each "
            "number a row, with the columns measure and published"
        )
    own = [text for text in header if text in parameters]
    # A parameter of the study keeps its name, even if that is q or metric.
    ours = [text for text in header if text in (*TEXTS, *NUMBERS, "published") and text not in own]
    labels = [text for text in header if text not in (*own, *ours, *tests, *measures)]

    records, n_blank = [], 0
    for place, cells in lines:
        row, where = dict(zip(header, cells, strict=True)), f"{name}, {place}"
        shared = {key: row[key][0] for key in ours if key in TEXTS and row[key][0]}
        shared |= {
            k: _number(row[k], where, k) for k in ours if k in NUMBERS and not _is_blank(row[k][0])
        }
        for column in tests or measures or ["published"]:
            if _is_blank(text := row[column][0]):
                n_blank += 1
                continue
            record = defaults | shared | ({"test": column} if tests else {})
            record |= {"measure": column} if measures else {}
            record |= {"place": place, "cell": {key: _value(*row[key]) for key in own}}
            record |= {"labels": {key: row[key][0] for key in labels}}
            record |= {"published": _number(row[column], where, column), "written": text}
            records.append(_checked(record, where, is_in_percent))
    if not records:
        raise InputError(f"{name} has no published number")
    rows = pd.DataFrame(records).reindex(columns=[*{*records[0], *TEXTS, *NUMBERS}])
    rows = rows.astype(dict.fromkeys(TEXTS, object)).fillna(dict.fromkeys(TEXTS, ""))
    rows["digits"] = rows["digits"].fillna(_digits(rows)) + 2 * rows.pop("is_percent")
    notes += [f"{name}: {counted(n_blank, 'empty cell')} passed over"] * bool(n_blank)
    notes += [f"{name}: not parameters or tests of the study: {', '.join(labels)}"] * bool(labels)
    return Published(rows, own, labels, notes)


def _cells(
    source: Source, layout: Mapping[str, Any]
) -> tuple[str, list[str], list[tuple[str, list[Any]]], list[str]]:
    """The name, the header, each row's place and its cells as text and number, and any notes."""
    if isinstance(source, pd.DataFrame):
        texts = source.map(lambda v: f"{v:.12g}" if isinstance(v, float) else str(v)).to_numpy()
        lines = [
            (f"row {i}", [(t, math.nan) for t in row])
            for i, row in zip(source.index, texts, strict=True)
        ]
        return "the table", list(map(str, source.columns)), lines, []
    from simstudy.datafiles import Layout, read_cells

    header, rows, notes = read_cells(source, Layout(**layout))
    lines = [(f"line {row.line}", list(zip(row.text, row.numbers, strict=True))) for row in rows]
    return os.fspath(source), list(header), lines, list(notes)


def _column(text: str, parameters: Collection[str]) -> str:
    if text in parameters:
        return text
    folded = _SYNONYMS.get(text.casefold(), text.casefold())
    alike = [name for name in parameters if name.casefold() == folded]
    if folded in (*TEXTS, *NUMBERS, "published"):
        return folded
    return alike[0] if len(alike) == 1 else text


def _is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def _value(text: str, number: float) -> Any:
    return from_text(text) if math.isnan(number) else normalise(number)


def _number(cell: tuple[str, float], where: str, column: str) -> float:
    text, number = cell
    if column == "replicates" and re.fullmatch(r"\d{1,3}([.,' ]\d{3})+", text):
        return int(re.sub(r"\D", "", text))
    plain = re.sub(r"(?<=\d),(?=\d*\s*%$)", ".", text).removesuffix("%").strip()
    value = from_text(plain) if math.isnan(number) or text.endswith("%") else number
    if type(value) not in (int, float) or not math.isfinite(value):
        raise InputError(f"{where}: {column} must be a number, not {text!r}")
    return value / 100 if column == "alpha" and text.endswith("%") else value


def _measure(text: str) -> str:
    name = re.sub(r"[\s-]+", "_", text.casefold())
    return {"power": "rejection_rate", "size": "rejection_rate"}.get(name, name)


def _checked(
    record: dict[str, Any], where: str, is_in_percent: Callable[[Mapping[str, Any]], bool]
) -> dict[str, Any]:
    if (name := _measure(record["measure"])) not in MEASURES:
        raise InputError(f"{where}: {unknown('measure', record['measure'], MEASURES)}")
    record["measure"] = name
    is_percent = record["written"].endswith("%") or is_in_percent(record)
    for key in ("published", "mcse") if is_percent else ():
        record[key] = record.get(key, math.nan) / 100
    is_rate = MEASURES[name].is_share and MEASURES[name].ideal is None
    if is_rate and not 0 <= record["published"] <= 1:
        raise InputError(
            f"{where}: {record['written']} is no proportion; if the table is in percent, say so "
            "with --percent, or percent=True"
        )
    if record["replicates"] < 2 or record["replicates"] % 1 or record.get("mcse", 0) < 0:
        raise InputError(
            f"{where}: replicates must be a whole number above 1, and mcse not negative"
        )
    if not 0 < record.get("alpha", 0.5) < 1:
        raise InputError(f"{where}: alpha must be between 0 and 1")
    return record | {"is_percent": is_percent}


def _digits(rows: pd.DataFrame) -> pd.Series:
    """The decimals to which each number was rounded.

    A program that saves a table drops final zeros, so unless the file keeps some, a number has as
    many decimals as the longest of its kind.
    """
    parts = rows["written"].str.extract(r"(?:[.,](\d*))?(?:[eE]([-+]?\d+))?\s*%?$")
    decimals = parts[0].fillna("")
    written = decimals.str.len() - parts[1].astype(float).fillna(0)
    labels = pd.DataFrame(rows["labels"].tolist(), rows.index)
    kinds = [labels[name] for name in labels if 2 * labels[name].nunique() <= len(labels)]
    longest = written.groupby([rows["measure"], rows["metric"], rows["test"], *kinds]).transform(
        "max"
    )
    keeps_zeros = decimals.str.fullmatch(r"\d+0").any()
    return written.where(keeps_zeros & (decimals != ""), longest)
