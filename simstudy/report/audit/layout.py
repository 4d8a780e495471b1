"""Find what each row and column of a printed table says, by matching the study's own names.

Every number gets its facts from the headings above it, the labels beside it and the banner over
its block of rows. A row of headings and a column of labels are both a series of texts. Where a
text can mean several things, the series means whichever most of its texts can, among those that
nothing else in the table gives.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

from simstudy.datafiles.sheet import PrintedRow
from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.report.audit.entries import is_blank, read_entry
from simstudy.report.audit.sections import Sections, banner
from simstudy.report.audit.series import Ambiguous, read_series
from simstudy.report.audit.vocabulary import Facts, Key, Role, Vocabulary, name_of
from simstudy.wording import quoted

_MARKERS = {Role.PUBLISHED, Role.MCSE, Role.PERCENT, Role.COUNT}


@dataclass
class Reading:
    """What a table's columns are, by their positions.

    ``named`` columns give the key that heads them, and ``matched`` ones what each text stands for.
    ``numbers`` has what the headings say of a column of numbers, and ``errors`` the column that
    has their Monte Carlo errors. ``carried`` columns mean nothing to the study.
    """

    named: dict[int, Key] = field(default_factory=dict)
    matched: dict[int, dict[str, Facts]] = field(default_factory=dict)
    banners: dict[str, Facts] = field(default_factory=dict)
    numbers: dict[int, Facts] = field(default_factory=dict)
    errors: dict[int, int] = field(default_factory=dict)
    carried: list[int] = field(default_factory=list)
    unknown_headings: list[str] = field(default_factory=list)
    has_counts: bool = False


def heading(sections: Sections, column: int) -> str:
    return ", ".join(filter(None, dict.fromkeys(sections.headings[column])))


def keys_of(facts: Iterable[Facts]) -> list[Key]:
    return list(dict.fromkeys(key for each in facts for key in each if key not in _MARKERS))


def is_banner(row: PrintedRow, reading: Reading, vocabulary: Vocabulary) -> bool:
    """Whether a row heads a block, and is not a label whose numbers are all missing."""
    if (text := banner(row)) is None:
        return False
    if (key := reading.named.get(0)) is not None:
        return not (vocabulary.known(key, text) or read_entry(text))
    return True


class LayoutFinder:
    """Reads the headings of one table."""

    def __init__(self, sections: Sections, vocabulary: Vocabulary) -> None:
        self._sections, self._vocabulary = sections, vocabulary
        self._reading = Reading()
        self._rows = [row for row in sections.body if banner(row) is None]
        self._taken: set[Key] = set()
        self._facts: dict[int, Facts] = {}
        self._unknown: set[int] = set()
        words = (w for c in sections.headings for text in c for w in re.split(r"[\\/|]", text))
        self._hinted = {vocabulary.key_named(word.strip()) for word in words}

    def find(self) -> Reading:
        reading, columns = self._reading, range(len(self._sections.headings))
        self._name_columns()
        others = [j for j in columns if j not in reading.named and j not in reading.carried]
        labelled = [j for j in others if self._holds_labels(j)]
        self._facts = {j: {} for j in others if j not in labelled and j not in self._unknown}
        depth = len(self._sections.headings[0]) if columns else 0
        pending = [partial(self._read_headings, i) for i in range(depth)]
        pending += [partial(self._read_banners), *(partial(self._match, j) for j in labelled)]
        while pending:
            refusals = []
            for read in pending:
                try:
                    read()
                except Ambiguous as error:
                    refusals.append((read, error))
            if len(refusals) == len(pending):
                raise refusals[0][1]
            pending = [read for read, _ in refusals]
        self._sort_numbers()
        reading.carried.sort()
        return reading

    def _texts(self, column: int) -> list[str]:
        texts = (row.cells[column] for row in self._rows)
        return [
            text
            for text in dict.fromkeys(texts)
            if not is_blank(text) or self._vocabulary.parts(text)
        ]

    def _name_columns(self) -> None:
        vocabulary, named = self._vocabulary, self._reading.named
        lowest = [next(filter(None, reversed(c)), "") for c in self._sections.headings]
        # Beside a column called test, one called method is a remark.
        for j in sorted(range(len(lowest)), key=lambda j: lowest[j].casefold() != "test"):
            key, texts = vocabulary.key_named(lowest[j]), self._texts(j)
            # Entries such as "Coverage, level = 0.9" say more than the column's name does.
            if key is None or (key is Role.MEASURE and any(vocabulary.parts(t)[1:] for t in texts)):
                continue
            is_own = any(vocabulary.known(key, text) for text in texts)
            heads_numbers = vocabulary.readings(lowest[j]) and all(map(read_entry, texts))
            if heads_numbers and (key in self._taken or not is_own):
                continue
            if key in self._taken:
                if key is not Role.TEST or lowest.count(lowest[j]) > 1:
                    raise InputError(f"it has two columns called {name_of(key)}")
                self._reading.carried += [j] * (lowest[j] != "method")
                self._unknown.add(j)
                continue
            # In a corner, the name may be that of the row of headings.
            is_other = key in vocabulary.varying and not is_own and bool(texts)
            if not (is_other and all(vocabulary.known(Role.TEST, text) for text in texts)):
                named[j] = key
                self._taken.add(key)

    def _holds_labels(self, column: int) -> bool:
        """Whether a column is to be matched by its cells, since its headings do not place it."""
        if column in self._unknown:
            return False
        headings, texts = self._sections.headings[column], self._texts(column)
        if texts and all(self._vocabulary.parts(t) and not read_entry(t) for t in texts):
            return True
        # Whole numbers under "size" are those of samples, and not the size of a test.
        if heading(self._sections, column).casefold() == "size" and all(map(str.isdecimal, texts)):
            return True
        is_named_above = any(map(self._vocabulary.key_named, headings[:-1])) and headings[-1]
        return not (
            is_named_above or any(self._vocabulary.parts(h) or read_entry(h) for h in headings)
        )

    def _series(self, texts: Sequence[str]) -> dict[str, Facts]:
        return read_series(texts, self._vocabulary, self._taken, self._hinted)

    def _read_headings(self, level: int) -> None:
        vocabulary, stated, loose = self._vocabulary, {}, {}
        for j in self._facts.keys() - self._reading.named.keys():
            headings = self._sections.headings[j]
            above = vocabulary.key_named(headings[level - 1]) if level else None
            text, below = headings[level], [h for h in headings[level + 1 :] if h]
            if above is not None and text and not vocabulary.readings(headings[level - 1]):
                stated[j] = {above: vocabulary.value(above, text)}
            elif text and not (
                below and vocabulary.key_named(text) and not vocabulary.readings(text)
            ):
                loose[j] = text
        found = self._series(list(loose.values()))
        keys = keys_of(found.values())
        # Beside a column of errors, the only other heading is that of the numbers.
        is_paired = [*found.values()] == [{Role.MCSE: True}] and len(set(loose.values())) == 2
        for j, text in loose.items():
            if text in found or is_paired:
                stated[j] = found.get(text, {})
            elif len(keys) == 1 and keys[0] in vocabulary.varying and read_entry(text):
                stated[j] = {keys[0]: vocabulary.value(keys[0], text)}
            elif found:
                self._unknown.add(j)
                self._reading.carried.append(j)
            elif text not in self._reading.unknown_headings:
                self._reading.unknown_headings.append(text)
        for j, facts in stated.items():
            self._facts[j] |= facts
        self._taken.update(keys_of(stated.values()))

    def _read_banners(self) -> None:
        rows = self._sections.body
        texts = [r.cells[0] for r in rows if is_banner(r, self._reading, self._vocabulary)]
        short = {text: re.sub(r"^(?:Panel \w+[.:]|\(?[a-z]\))\s*|:$", "", text) for text in texts}
        found = self._series(list(short.values()))
        self._reading.banners = {text: found.get(short[text], {}) for text in texts}
        self._taken.update(keys_of(found.values()))

    def _match(self, column: int) -> None:
        """Take a column for labels if its cells are values that nothing else gives."""
        vocabulary, texts = self._vocabulary, self._texts(column)
        words = [text for text in texts if not read_entry(text)]
        n_known = sum(bool(vocabulary.parts(text)) for text in texts)
        is_free = any(
            key not in self._taken and key not in _MARKERS
            for text in texts
            for part in vocabulary.parts(text)
            for key, _ in vocabulary.readings(part)
        )
        is_certain = words or not heading(self._sections, column) or all(map(str.isdecimal, texts))
        if not is_free or (2 * n_known < len(texts) if is_certain else n_known < len(texts)):
            self._reading.carried.append(column)
            return
        try:
            found = self._series(texts)
        except Ambiguous as error:
            raise Ambiguous(f"in the column {heading(self._sections, column)!r}, {error}") from None
        key = Counter(key for facts in found.values() for key in facts).most_common(1)[0][0]
        rest = {text: {key: vocabulary.value(key, text)} for text in texts}
        self._reading.matched[column] = rest | found
        self._taken.update(keys_of(found.values()))

    def _sort_numbers(self) -> None:
        """Tell the columns of numbers from those of their errors and counts."""
        reading = self._reading
        known = {j: facts for j, facts in self._facts.items() if j not in self._unknown}
        reading.has_counts = any(Role.COUNT in facts for facts in known.values())
        for facts in known.values() if reading.has_counts else ():
            # In files of ours, only a difference of rejection rates does not say what it is of.
            if facts.get(Role.MEASURE) == Request("paired_difference"):
                facts[Role.MEASURE] = Request("paired_difference", of="rejection_rate")
        errors = {j: f for j, f in known.items() if Role.MCSE in f and Role.COUNT not in f}
        numbers = {j: f for j, f in known.items() if not {Role.MCSE, Role.COUNT} & f.keys()}
        is_long = any(facts.keys() == {Role.PUBLISHED} for facts in numbers.values())
        for j, facts in numbers.items():
            if Role.PUBLISHED in facts if is_long else keys_of([facts]):
                reading.numbers[j] = facts
            else:
                reading.carried.append(j)
        self._refuse_alike()
        measures = {facts.get(Role.MEASURE) for facts in reading.numbers.values()}
        for j, facts in errors.items():
            said = {key: facts[key] for key in keys_of([facts])}
            fitting = [k for k, own in reading.numbers.items() if said.items() <= own.items()]
            is_shared = len(errors) == 1 and len(measures) == 1 and j > max(fitting, default=0)
            named = [reading.numbers[k].get(Role.MEASURE) for k in fitting if k < j]
            if len(errors) == 1 and len(set(named)) > 1:
                keys = ", ".join(dict.fromkeys(request.key for request in filter(None, named)))
                raise InputError(
                    f"it has one column mcse for {keys}; name its measure too, as in bias_mcse"
                )
            before = [k for k in fitting if k < j][-1:] or fitting[:1]
            reading.errors |= dict.fromkeys(fitting if is_shared else before, j)

    def _refuse_alike(self) -> None:
        numbers, name = self._reading.numbers, partial(heading, self._sections)
        first: dict[frozenset[tuple[Key, str]], int] = {}
        for j, facts in numbers.items():
            said = frozenset((key, repr(facts[key])) for key in keys_of([facts]))
            if (other := first.setdefault(said, j)) != j:
                raise InputError(
                    f"the study cannot tell apart the columns {quoted([name(other), name(j)])}; "
                    "say what their headings stand for, as in labels.coverage=Cov"
                )
        lacking = [j for j, facts in numbers.items() if Role.MEASURE not in facts]
        if 0 < len(lacking) < len(numbers):
            raise InputError(
                f"some columns name their measure, and {quoted([*map(name, lacking)])} do not; "
                "put a heading in the first column that it spans"
            )
