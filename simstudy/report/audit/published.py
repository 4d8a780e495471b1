"""Read a published table, in whatever layout, as a row for each number."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from simstudy.config.suggest import unknown
from simstudy.config.values import is_number, to_text
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.numbers import GAP, decimal_mark
from simstudy.datafiles.sheet import PrintedRow, Sheet
from simstudy.datafiles.sheets import read_sheets
from simstudy.errors import InputError
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.grid import ABSENT
from simstudy.measures.targets import RATE
from simstudy.report.audit.entries import with_point
from simstudy.report.audit.numbers import Number, PrintedTable
from simstudy.report.audit.vocabulary import Facts, Role, Vocabulary, name_of
from simstudy.report.view import View
from simstudy.wording import counted, listed, say

TEXTS = ("test", "measure", "metric", "of", "cause", "variant", "label")
NUMBERS = ("alpha", "level", "q", "replicates", "mcse", "digits")
ANY_TEST = "(any)"
"""The test of a number whose table names none."""
_REPLICATES = 1000

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass
class Published:
    """Published numbers, with the columns ``place``, ``cell``, `TEXTS` and `NUMBERS`.

    ``parameters`` are the columns that pick a cell, and ``labels`` those that pick nothing.
    """

    rows: pd.DataFrame
    parameters: list[str]
    labels: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def requests_of(view: View, row: Mapping[Any, Any]) -> list[Request]:
    """What a published row's measure stands for, with its own arguments or else the block's."""
    arguments = {key: row[key] for key in ("metric", "of", "q") if pd.notna(row.get(key))}
    return view.requests({"name": row["measure"], **{k: v for k, v in arguments.items() if v}})


def read_published(
    view: View, source: Source, given: Mapping[str, Any], percent: bool, layout: Mapping[str, Any]
) -> Published:
    """Read a file or a frame. ``given`` has the measure, replicates or digits that it may lack."""
    vocabulary, stated, notes = Vocabulary(view), Layout(**layout), list[str]()
    if isinstance(source, pd.DataFrame):
        name, sheets, stated = "the table", [_sheet_of(source)], replace(stated, decimal=".")
    else:
        name, sheets = os.fspath(source), read_sheets(source, stated, notes)
    # A guessed encoding may be the cause of a refusal below.
    for note in notes:
        say(note)
    defaults: Facts = {Role(key): value for key, value in given.items() if value is not None}
    if Role.MEASURE in defaults:
        defaults[Role.MEASURE] = _measure(vocabulary, defaults[Role.MEASURE])
    try:
        tables = [PrintedTable(sheet, vocabulary) for sheet in sheets]
        said = [note for table in tables if table.numbers for note in table.notes]
        _refuse_empty(tables, said)
        numbers = [n for table in tables for n in _completed(table, defaults, said)]
        _alpha_as_level(numbers, said)
        numbers = _chosen(numbers, tables, defaults.get(Role.MEASURE), said)
        texts = GAP.join(number.printed.number for number in numbers)
        semicolons = sheets[0].has_semicolons
        mark = stated.decimal or decimal_mark(texts, Path("a number"), semicolons=semicolons)
        records = [_record(number, vocabulary, mark, percent) for number in numbers]
    except InputError as error:
        gap = ", " if str(error).startswith(("line ", "row ")) else ": "
        raise InputError(f"{name}{gap}{str(error).removeprefix('a number: ')}") from None
    rows = pd.DataFrame(records).reindex(columns=[*{*records[0], *TEXTS, *NUMBERS}])
    rows = rows.astype(dict.fromkeys(TEXTS, object)).fillna(dict.fromkeys(TEXTS, ""))
    rows["digits"] = rows["digits"].fillna(_digits(rows)) + 2 * rows.pop("is_percent")
    labels = list(dict.fromkeys(label for number in numbers for label in number.labels))
    n_blank = sum(table.n_blank for table in tables)
    said += ["numbers in brackets or after ± are Monte Carlo errors"] * bool(
        rows["is_bracketed"].any()
    )
    said += [f"{counted(n_blank, 'empty cell')} passed over"] * bool(n_blank)
    said += [f"not parameters, tests or measures of the study: {', '.join(labels)}"] * bool(labels)
    notes = [f"{name}: {note}" for note in dict.fromkeys(said)]
    return Published(
        rows, list(dict.fromkeys(k for cell in rows["cell"] for k in cell)), labels, notes
    )


def _sheet_of(frame: pd.DataFrame) -> Sheet:
    def text(value: Any) -> str:
        if value is None or value is pd.NA or value != value:
            return "NA"
        return f"{value:.12g}" if isinstance(value, float) else str(value).strip()

    places = [f"row {label}" for label in frame.index]
    if any(frame.index.names) or frame.index.inferred_type != "integer":
        names = ["" if name is None else name for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    header = [
        [text(name) for name in frame.columns.get_level_values(i)]
        for i in range(frame.columns.nlevels)
    ]
    if frame.columns.names[-1] is not None and frame.columns.nlevels == 1:
        header = [[f"{frame.columns.name} = {h}" if h[:1].isdigit() else h for h in header[0]]]
    body = [
        ["" if cell == "NA" else cell for cell in map(text, row)]
        for row in frame.astype(object).to_numpy()
    ]
    rows = [*(PrintedRow("the header", row) for row in header), *map(PrintedRow, places, body)]
    return Sheet(rows, has_spans=True)


def _refuse_empty(tables: list[PrintedTable], said: list[str]) -> None:
    if not any(table.reading.numbers for table in tables):
        header = listed([*filter(None, tables[0].header)], 12) or "none"
        raise InputError(
            "it needs the columns test and published, or columns headed by the study's tests, "
            f"measures or values; it has {header}. Say what a heading stands for, as in "
            "labels.coverage=Cov"
        )
    if not any(table.numbers for table in tables):
        raise InputError("it has no published number")
    if n_skipped := sum(not table.reading.numbers for table in tables):
        said.append(f"{counted(n_skipped, 'table')} with no heading of the study's passed over")


def _measure(vocabulary: Vocabulary, value: Any) -> Request:
    found = [value] if isinstance(value, Request) else vocabulary.measures.find(str(value))
    if len(found) != 1:
        raise InputError(unknown("measure", value, MEASURES))
    return found[0]


def _completed(table: PrintedTable, defaults: Facts, said: list[str]) -> Iterator[Number]:
    """Add what a number's row and column leave open, from the options and then the caption."""
    caption, stated = table.caption, table.caption.facts.get(Role.MEASURE)
    around = caption.facts | defaults | ({Role.MEASURE: stated} if stated else {})
    used = set()
    for number in table.numbers:
        own = {
            key: value
            for key, value in number.facts.items()
            if value != ABSENT or key is Role.TEST or isinstance(key, str)
        }
        if Role.MEASURE not in own and Role.MEASURE not in around:
            if len(caption.measures) > 1:
                names = " and ".join(request.key for request in caption.measures)
                raise InputError(f"its caption names {names}; choose with --measure")
            around[Role.MEASURE] = caption.measures[0] if caption.measures else RATE
            source = (
                "as its caption says" if caption.measures else "unless --measure says otherwise"
            )
            said.append(f"the measure is {around[Role.MEASURE].key}, {source}")
        used |= caption.facts.keys() - own.keys() - defaults.keys()
        yield replace(number, facts=around | own)
    if taken := [
        f"{name_of(key)} = {value.key if isinstance(value, Request) else to_text(value)}"
        for key, value in caption.facts.items()
        if key in used
    ]:
        said.append(f"from the caption, {', '.join(taken)}")


def _alpha_as_level(numbers: list[Number], said: list[str]) -> None:
    """In a table that has no tests, α can only be that of its intervals."""
    subjects = [getattr(number.facts[Role.MEASURE], "subject", None) for number in numbers]
    for number, subject in (
        zip(numbers, subjects, strict=True) if "decision" not in subjects else ()
    ):
        facts = number.facts
        if subject == "interval" and Role.LEVEL not in facts and is_number(facts.get(Role.ALPHA)):
            facts[Role.LEVEL] = round(1 - facts[Role.ALPHA], 12)
            said.append("intervals have the level 1 − α")


def _chosen(
    numbers: list[Number], tables: list[PrintedTable], measure: Request | None, said: list[str]
) -> list[Number]:
    """Where headings or captions name the measures, ``--measure`` picks one of them."""
    if measure is None or any(Role.MEASURE in table.reading.named.values() for table in tables):
        return numbers
    named = [number.facts[Role.MEASURE] for number in numbers]
    chosen = [
        n for n, own in zip(numbers, named, strict=True) if measure in (own, Request(own.name))
    ]
    if not chosen:
        raise InputError(
            f"it names its measures, and {measure.key} is not among them; if a heading stands "
            f"for that, say so with labels.{measure.key}=HEADING"
        )
    if len(chosen) < len(numbers):
        said.append(
            f"{counted(len(numbers) - len(chosen), 'number')} of other measures passed over"
        )
    return chosen


def _record(number: Number, vocabulary: Vocabulary, mark: str, percent: bool) -> dict[str, Any]:
    facts, printed = number.facts, number.printed
    record = {"test": ANY_TEST, "replicates": _REPLICATES}
    record |= {key.value: value for key, value in facts.items() if isinstance(key, Role)}
    written, error = with_point(printed.number, mark), number.stated_error or printed.error
    record |= {
        "place": number.place,
        "cell": {key: value for key, value in facts.items() if isinstance(key, str)},
        "labels": number.labels,
        "written": written,
        "published": float(written),
        "mcse": float(with_point(error, mark)) if error else math.nan,
        "is_bracketed": bool(printed.error) and not number.stated_error,
    }
    if record["is_bracketed"] and not record["mcse"]:
        record["mcse"] = math.nan  # It was too small for the table's decimals.
    try:
        request = _measure(vocabulary, record["measure"])
        record["measure"] = request.name
        record |= {k: value for k in ("metric", "q", "of") if (value := getattr(request, k))}
        _check(record)
        _scale(record, vocabulary.view, printed.is_percent, percent)
    except InputError as error:
        raise InputError(f"{number.place}: {error}") from None
    return record


def _check(record: dict[str, Any]) -> None:
    for key in NUMBERS:
        if not is_number(record.get(key, 0)):
            raise InputError(f"{key} must be a number, not {record[key]!r}")
    if record["replicates"] < 2 or record["replicates"] % 1 or record["mcse"] < 0:
        raise InputError("replicates must be a whole number above 1, and mcse not negative")
    for key in ("alpha", "level"):
        if not 0 < record.get(key, 0.5) < 1:
            raise InputError(f"{key} must be between 0 and 1")


def _scale(record: dict[str, Any], view: View, has_sign: bool, percent: bool) -> None:
    """Turn percent into shares. Only a number's own sign makes a percent of another measure."""
    said = record.pop("percent", False)
    is_share = (percent or said) and MEASURES[requests_of(view, record)[0].basis].is_share
    if isinstance(said, str) and not is_share:
        raise InputError(
            f"{said!r} is in percent, and {record['measure']} is no share; if it is another "
            f"measure, say so, as in labels.relative_bias='{said}'"
        )
    record["is_percent"] = bool(has_sign or is_share)
    for key in ("published", "mcse") if record["is_percent"] else ():
        record[key] /= 100
    measure = MEASURES[record["measure"]]
    if measure.is_share and measure.ideal is None and not 0 <= record["published"] <= 1:
        raise InputError(
            f"{record['written']} is no proportion; if the table is in percent, say so with "
            "--percent, or percent=True"
        )


def _digits(rows: pd.DataFrame) -> pd.Series:
    """The decimals to which each number was rounded.

    A program that saves a table drops final zeros, so unless the file keeps some, a number has as
    many decimals as the longest of its kind.
    """
    parts = rows["written"].str.extract(r"(?:\.(\d*))?(?:[eE]([-+]?\d+))?$")
    decimals, exponent = parts[0].fillna(""), parts[1].astype(float).fillna(0)
    written = decimals.str.len() - exponent
    labels = pd.DataFrame(rows["labels"].tolist(), rows.index)
    kinds = [
        labels[name].fillna("") for name in labels if 2 * labels[name].nunique() <= len(labels)
    ]
    kinds += [rows["measure"], rows["metric"], rows["of"], rows["q"].fillna(0), rows["test"]]
    longest = (
        written.where(exponent == 0, written.where(decimals == "")).groupby(kinds).transform("max")
    )
    keeps_zeros = decimals.str.fullmatch(r"\d+0").any()
    return written.where((decimals != "") & (keeps_zeros | (exponent != 0)), longest)
