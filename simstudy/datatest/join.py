"""For each observation, its row in the file about the samples.

Names decide wherever both files have them. Saved row numbers and the order of the rows are used
only where nothing contradicts them, or on request.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from simstudy.datafiles import Table
from simstudy.datafiles.identifiers import is_id_name
from simstudy.datafiles.names import fold
from simstudy.datatest.keys import Key, column_key
from simstudy.datatest.matches import Match, exact_match, loose_matches, matched_rows
from simstudy.errors import InputError
from simstudy.wording import counted


@dataclass(frozen=True)
class Join:
    """The data and the sheet.

    Attributes
    ----------
    data, sheet : Table
    keys, sheet_keys : sequence of Key
    stages : sequence of list of str
        The places of the observations before each step that left some out, latest first.
    """

    data: Table
    sheet: Table
    keys: Sequence[Key]
    sheet_keys: Sequence[Key]
    stages: Sequence[list[str]]

    def rows(self, request: str | None, notes: list[str]) -> tuple[list[int], Key | None]:
        """The sheet's row for each observation, and the data's key that found it."""
        match = self._requested(request) if request else self._by_names() or self._by_numbers()
        if match is None:
            rows = self._by_order()
            reason = "as asked" if request else "for lack of sample names in both"
            notes.append(f"{self.sheet.path} was matched to the data by order, {reason}.")
            moved = (k for k in (*self.keys, *self.sheet_keys) if k.is_index and not k.is_in_order)
            if not request and (key := next(moved, None)) and key.numbers != sorted(key.numbers):
                notes.append(
                    f"Warning: the saved row numbers in {key.label} show that one file was sorted "
                    "or shuffled. Unless the other was too, the samples are matched wrongly."
                )
            return rows, None
        rows = matched_rows(
            match, self.data, self.sheet, has_names=any(k.identifies for k in self.sheet_keys)
        )
        how = " (saved row numbers)" if match.own.is_index or match.other.is_index else ""
        how += ", less punctuation and what all the names share" if match.loose else ""
        notes.append(
            f"Joined {match.own.label} of {self.data.path} to {match.other.label} of "
            f"{self.sheet.path}{how}."
        )
        if unused := len(self.sheet.rows) - len(set(rows)):
            notes.append(f"{self.sheet.path} has {counted(unused, 'sample')} that the data lack.")
        return rows, match.own

    def _requested(self, request: str) -> Match | None:
        if request == "order":
            return None
        if request == "index":
            own, others = (
                [k for k in keys if k.is_index][:1] for keys in (self.keys, self.sheet_keys)
            )
        else:
            left, _, right = (
                ("", "", request)
                if self.sheet.index.positions(request)
                else request.rpartition("=")
            )
            others = [column_key(self.sheet, self.sheet.find(right))]
            own = [key for key in self.keys if fold(key.label.name) == fold(left or right)]
            own = own or (
                [column_key(self.data, self.data.find(left))] if left else list(self.keys)
            )
        if not (own and others):
            raise InputError(f"--join {request}: one of the files has no such names or numbers.")
        return self._best([self._match(key, others[0]) for key in own])

    def _by_names(self) -> Match | None:
        """Text first; then numbers, unless they may merely count rows whose names disagree."""
        pairs = [p for p in product(self.keys, self.sheet_keys) if not any(k.is_index for k in p)]
        matches = [self._match(own, other) for own, other in pairs]
        text = [m for m in matches if not m.own.numbers and (m.is_complete or m.own.is_distinct)]
        if not any(match.is_complete for match in text):
            text += [
                m
                for own, other in pairs
                if own.is_names and other.is_names
                for m in loose_matches(own, other, self.data.rows)
            ]
        named = all(any(key.is_names for key in keys) for keys in (self.keys, self.sheet_keys))
        numbers = [
            match
            for match in matches
            if match.own.numbers
            and not (named and match.own.is_small)
            and (match.same_name or self._names_rows(match.other))
        ]
        for tier in text, numbers:
            if any(match.hits for match in tier):
                return self._best(tier)
        # Names that both files have, and that disagree, are for the user to mend.
        failed = [m for m in matches if m.own.identifies and m.other.identifies and not m.hits]
        return self._best(failed) if failed else None

    def _by_numbers(self) -> Match | None:
        """Saved row numbers, or None for the order of the rows."""
        indexed = [p for p in product(self.keys, self.sheet_keys) if any(k.is_index for k in p)]
        matches = [self._match(own, other) for own, other in indexed if own.numbers]
        matches = [m for m in matches if m.other.is_index or self._names_rows(m.other)]
        if complete := [match for match in matches if match.is_complete]:
            ways = [match.found for match in complete]
            # An index that was reset after sorting or filtering counts the rows, and names none.
            if any(match.own.is_in_order or match.other.is_in_order for match in complete):
                ways.append([[row] for row in self._order() or ()])
            if any(way != ways[0] for way in ways):
                options = [
                    "index" if m.own.is_index and m.other.is_index else repr(m.other.label.name)
                    for m in complete
                ]
                raise InputError(
                    f"{self.data.path} and {self.sheet.path} share no sample names, and their row "
                    "numbers and the order of their rows match them differently. Give both a "
                    "column of names. Or, if you know which is right, say so with "
                    f"{' or '.join(f'--join {how}' for how in dict.fromkeys([*options, 'order']))}."
                )
            return complete[0]
        own = [key for key in self.keys if not (key.is_index and key.is_in_order)]
        own = [key for key in own if key.is_distinct or is_id_name(key.label.name)]
        if not (own and self.sheet_keys):
            return None
        # Small numbers would be found by chance in a column such as the order of the runs.
        others = [k for k in self.sheet_keys if self._names_rows(k) or not own[0].is_small]
        return self._best([self._match(own[0], other) for other in others or self.sheet_keys])

    def _names_rows(self, key: Key) -> bool:
        """Whether a column of the sheet is named or placed as an identifier is."""
        first = next((key for key in self.sheet_keys if not key.is_index), None)
        return key is first or is_id_name(key.label.name)

    def _match(self, own: Key, other: Key) -> Match:
        return exact_match(own, other, self.data.rows)

    def _best(self, matches: list[Match]) -> Match:
        def rank(match: Match) -> tuple[int, bool, bool]:
            return match.hits, match.same_name, self._names_rows(match.other)

        best = max(matches, key=rank)
        for rival in matches:
            if rank(rival) == rank(best) and best.is_complete and rival.found != best.found:
                ways = (f"{m.own.label} to {m.other.label}" for m in (best, rival))
                raise InputError(
                    f"{self.data.path} and {self.sheet.path} can be joined in two ways: "
                    f"{', or '.join(ways)}. Name the second file's column with --join COL."
                )
        return best

    def _order(self) -> list[int] | None:
        """The sheet may list the observations that were left out, or not."""
        for places in self.stages:
            if len(places) == len(self.sheet.rows):
                position = {place: i for i, place in enumerate(places)}
                return [position[row.place] for row in self.data.rows]
        return None

    def _by_order(self) -> list[int]:
        if (rows := self._order()) is None:
            raise InputError(
                f"{self.sheet.path} has {counted(len(self.sheet.rows), 'row')} and "
                f"{self.data.path} has {counted(len(self.data.rows), 'observation')}, with no "
                "names to match them by. Check the header of the first, and whether the second "
                "needs --transpose."
            )
        return rows
