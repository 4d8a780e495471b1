"""Read a published table, in whatever layout, as a row for each number."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from simstudy.config.values import is_number, to_text
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.numbers import GAP, decimal_mark
from simstudy.datafiles.sheets import frame_sheet, read_sheets
from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.grid import ABSENT
from simstudy.measures.targets import RATE
from simstudy.report.audit.printed import Number, PrintedTable
from simstudy.report.audit.rows import named_measure, rows_of
from simstudy.report.audit.vocabulary import Facts, Role, Vocabulary, name_of
from simstudy.report.view import View
from simstudy.wording import counted, listed, say

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass
class Published:
    """Published numbers, with the columns ``place``, ``cell``, `rows.TEXTS` and `rows.NUMBERS`.

    ``parameters`` are the columns that pick a cell, and ``labels`` those that pick nothing.
    """

    rows: pd.DataFrame
    parameters: list[str]
    labels: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_published(
    view: View, source: Source, given: Mapping[str, Any], percent: bool, layout: Mapping[str, Any]
) -> Published:
    """Read a file or a frame. ``given`` has the measure, replicates or digits that it may lack."""
    vocabulary, stated, notes = Vocabulary(view), Layout(**layout), list[str]()
    if isinstance(source, pd.DataFrame):
        name, sheets, stated = "the table", [frame_sheet(source)], replace(stated, decimal=".")
    else:
        name, sheets = os.fspath(source), read_sheets(source, stated, notes)
    # A guessed encoding may be the cause of a refusal below.
    for note in notes:
        say(note)
    defaults: Facts = {Role(key): value for key, value in given.items() if value is not None}
    if Role.MEASURE in defaults:
        defaults[Role.MEASURE] = named_measure(vocabulary, defaults[Role.MEASURE])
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
        rows = rows_of(numbers, vocabulary, mark, percent)
    except InputError as error:
        gap = ", " if str(error).startswith(("line ", "row ")) else ": "
        raise InputError(f"{name}{gap}{str(error).removeprefix('a number: ')}") from None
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
