"""Turn printed numbers into checked rows, with their scale and their rounding."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from simstudy.config.suggest import unknown
from simstudy.config.values import is_number
from simstudy.errors import InputError
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.report.audit.entries import with_point
from simstudy.report.audit.printed import Number
from simstudy.report.audit.vocabulary import Role, Vocabulary
from simstudy.report.view import View

TEXTS = ("test", "measure", "metric", "of", "cause", "variant", "label")
NUMBERS = ("alpha", "level", "q", "replicates", "mcse", "digits")
ANY_TEST = "(any)"
"""The test of a number whose table names none."""
_REPLICATES = 1000


def requests_of(view: View, row: Mapping[Any, Any]) -> list[Request]:
    """What a row's measure stands for, with its own arguments or else the block's."""
    arguments = {key: row[key] for key in ("metric", "of", "q") if pd.notna(row.get(key))}
    return view.requests({"name": row["measure"], **{k: v for k, v in arguments.items() if v}})


def named_measure(vocabulary: Vocabulary, value: Any) -> Request:
    found = [value] if isinstance(value, Request) else vocabulary.measures.find(str(value))
    if len(found) != 1:
        raise InputError(unknown("measure", value, MEASURES))
    return found[0]


def rows_of(
    numbers: list[Number], vocabulary: Vocabulary, mark: str, percent: bool
) -> pd.DataFrame:
    """A row for each number, which is written with this decimal mark."""
    records = [_record(number, vocabulary, mark, percent) for number in numbers]
    rows = pd.DataFrame(records).reindex(columns=[*{*records[0], *TEXTS, *NUMBERS}])
    rows = rows.astype(dict.fromkeys(TEXTS, object)).fillna(dict.fromkeys(TEXTS, ""))
    rows["digits"] = rows["digits"].fillna(_digits(rows)) + 2 * rows.pop("is_percent")
    return rows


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
        request = named_measure(vocabulary, record["measure"])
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
