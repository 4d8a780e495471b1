"""List the numbers of one printed table, each with all that the table says of it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from simstudy.datafiles.sheet import PrintedRow, Sheet
from simstudy.errors import InputError
from simstudy.report.audit.captions import read_caption
from simstudy.report.audit.entries import Printed, is_blank, lone_error, read_entry
from simstudy.report.audit.layout import LayoutFinder, heading, is_banner, keys_of
from simstudy.report.audit.sections import split_sheet
from simstudy.report.audit.vocabulary import Facts, Key, Role, Vocabulary, name_of
from simstudy.wording import listed, quoted

_NEVER_REPEATED = (Role.REPLICATES, Role.DIGITS, Role.CAUSE, Role.VARIANT)
_INFINITE = ("∞", "-∞", "inf", "-inf")


@dataclass
class Number:
    """A printed number, the ``facts`` of its row and column, and its row's other ``labels``."""

    place: str
    printed: Printed
    facts: Facts
    labels: dict[str, str]
    stated_error: str = ""


class PrintedTable:
    """One table, read against a study. ``notes`` say how."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._sections = sections = split_sheet(sheet, vocabulary)
        self.reading = LayoutFinder(sections, vocabulary).find()
        self.header = [heading(sections, j) for j in range(len(sections.headings))]
        corners = [
            self.header[j] for j in self.reading.matched if vocabulary.measures.find(self.header[j])
        ]
        above = " ".join([sheet.caption, *sections.title, *corners])
        self.caption = read_caption(vocabulary, above, " ".join(sheet.notes))
        self.n_blank, self._filled = 0, set[str]()
        self._other_measures: dict[str, None] = {}
        self.numbers = list(self._numbers()) if self.reading.numbers else []

    def _keys(self, column: int) -> list[Key]:
        reading = self.reading
        return (
            [reading.named[column]]
            if column in reading.named
            else keys_of(reading.matched[column].values())
        )

    def _numbers(self) -> Iterator[Number]:
        reading, block, block_name = self.reading, Facts(), ""
        carried = {j: self.header[j] for j in reading.carried if self.header[j]}
        for row, errors in self._rows():
            if is_banner(row, reading, self._vocabulary):
                said = reading.banners[row.cells[0]]
                block, block_name = (block | said, "") if said else ({}, row.cells[0])
                continue
            facts = dict(block)
            for j, key in reading.named.items():
                facts[key] = self._vocabulary.value(key, row.cells[j])
            for j, meanings in reading.matched.items():
                facts |= meanings.get(row.cells[j], dict.fromkeys(self._keys(j), ""))
            measure = facts.get(Role.MEASURE)
            if isinstance(measure, str) and Role.MEASURE not in reading.named.values():
                self._other_measures[measure] = None
                continue
            labels = {name: row.cells[j] for j, name in carried.items()}
            labels |= {"block": block_name} if block_name else {}
            for j, said in reading.numbers.items():
                text = row.cells[j]
                if is_blank(text) or text.lstrip("'").split(" (")[0].casefold() in _INFINITE:
                    self.n_blank += 1
                    continue
                printed = self._entry(row, j)
                if errors and not printed.error:
                    printed = printed._replace(error=lone_error(errors.cells[j]) or "")
                number = Number(row.place, printed, facts | said, labels)
                k = reading.errors.get(j)
                if k is not None and not is_blank(row.cells[k]) and row.cells[k] not in _INFINITE:
                    number.stated_error = lone_error(row.cells[k]) or self._entry(row, k).number
                if "(%)" in self.header[j]:
                    number.facts[Role.PERCENT] = self.header[j]
                yield number

    def _entry(self, row: PrintedRow, column: int) -> Printed:
        if printed := read_entry(row.cells[column]):
            return printed
        name, text = self.header[column], row.cells[column]
        raise InputError(f"{row.place}: {name} must be a number, not {text!r}")

    def _rows(self) -> Iterator[tuple[PrintedRow, PrintedRow | None]]:
        """Each row with its repeated labels filled in, and any row of errors below it."""
        reading, body = self.reading, self._sections.body
        columns = sorted([*reading.named, *reading.matched])
        columns = [j for j in columns if self._keys(j)[0] not in _NEVER_REPEATED]
        firsts = [row.cells[columns[0]] for row in body] if columns else []
        writes_repeats = reading.has_counts or any(
            a and a == b for a, b in itertools.pairwise(firsts)
        )
        previous: dict[int, str] = {}
        for row, following in itertools.zip_longest(body, body[1:]):
            if self._is_of_errors(row):
                continue
            if not is_banner(row, reading, self._vocabulary):
                written = [j for j in columns if row.cells[j]]
                row = PrintedRow(row.place, list(row.cells))
                for j in (j for j in columns if j not in written):
                    is_outer = bool(written) and j < written[0] and not writes_repeats
                    key = self._keys(j)[0]
                    is_needed = isinstance(key, str) and key not in self._vocabulary.may_be_absent
                    if (
                        is_needed
                        and j not in previous
                        and any(row.cells[k] for k in reading.numbers)
                    ):
                        raise InputError(
                            f"{row.place}: {key} is blank, and no row above has one; put a label "
                            "in the first row of its block"
                        )
                    if (is_outer or is_needed) and j in previous:
                        row.cells[j] = previous[j]
                        self._filled.add(name_of(key))
                previous |= {j: row.cells[j] for j in written}
            yield row, following if following and self._is_of_errors(following) else None

    def _is_of_errors(self, row: PrintedRow) -> bool:
        texts = [text for j in self.reading.numbers if not is_blank(text := row.cells[j])]
        return bool(texts) and all(map(lone_error, texts))

    @property
    def notes(self) -> list[str]:
        reading, sections = self.reading, self._sections
        down = [
            " and ".join(map(name_of, self._keys(j))) + self._alias(self.header[j], self._keys(j))
            for j in sorted([*reading.named, *reading.matched])
        ]
        down += [f"{name_of(key)} (over blocks)" for key in keys_of(reading.banners.values())]
        across = list(map(name_of, keys_of(reading.numbers.values())))
        ways = [f"{', '.join(down)} down the rows"] * bool(down)
        ways += [f"{', '.join(across)} across the columns"] * bool(across)
        notes = [f"read with {', and '.join(ways)}"] * bool(ways)
        renamed = {
            f"{self.header[j]!r} is {facts[Role.MEASURE].key}"
            for j, facts in reading.numbers.items()
            if keys_of([facts]) == [Role.MEASURE]
            and self.header[j].casefold() != facts[Role.MEASURE].key
        }
        notes += [listed(sorted(renamed), 10)] * bool(renamed)
        filled = " or ".join(sorted(self._filled))
        notes += [f"a blank {filled} repeats the one above"] * bool(filled)
        unknown = [
            *reading.unknown_headings,
            *(t for t, said in reading.banners.items() if not said),
        ]
        notes += [f"headings that the study does not know: {quoted(unknown)}"] * bool(unknown)
        others = quoted([*self._other_measures])
        notes += [f"rows of no known measure passed over: {others}"] * bool(others)
        for rows, where in (
            (sections.title, "above"),
            ([", ".join(filter(None, dict.fromkeys(r.cells))) for r in sections.remarks], "below"),
        ):
            notes += [f"text {where} the table: {quoted(rows, 3)}"] * bool(rows)
        return notes

    @staticmethod
    def _alias(text: str, keys: list[Key]) -> str:
        return (
            "" if not text or text.casefold() == name_of(keys[0]).casefold() else f" (as {text!r})"
        )
