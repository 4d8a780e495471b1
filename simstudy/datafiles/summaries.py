"""Rows and columns that sum up the others, or count the reads that no gene got."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from simstudy.datafiles.names import fold
from simstudy.datafiles.numbers import Floats, tags
from simstudy.datafiles.statistics import holds, is_statistic, mentions_statistic
from simstudy.datafiles.table import Label, Table
from simstudy.wording import listed, quoted

# Those of htseq-count, now and before 0.5.4, and of STAR. R puts an X before an underscore.
_COUNTERS = re.compile(
    r"(X?__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_LOOKED_AT, _MOST_NAMED, _MOST_GROUPED = 30, 60, 5000


def without_summaries(table: Table, keep: Collection[str], notes: list[str]) -> Table:
    """The table less its summaries and counters, other than those named in `keep`.

    Genes are called MAX and measurements "total protein". So a name is enough only for a counter,
    and for a run of summaries at the table's end. Elsewhere the numbers must bear it out.
    """
    kept = set(map(fold, keep))
    words = _row_words(table)
    labels = {i: name for i, name in _row_labels(words).items() if fold(name) not in kept}
    texts = list(map(" ".join, words)) if labels else []
    rows = sorted(_summaries(table.values, labels, texts) | _footer(labels, len(words)))
    table = _noted(table, [Label(labels[i], table.rows[i].place) for i in rows], notes)
    table = table.without(rows=rows)
    names = {j: n for j, n in enumerate(table.names) if _is_candidate(n) and fold(n) not in kept}
    columns = sorted(_summaries(table.values.T, names, table.names))
    return _noted(table, [table.columns[j] for j in columns], notes).without(columns=columns)


def _is_candidate(name: str) -> bool:
    return bool(mentions_statistic(name) or _COUNTERS.fullmatch(name))


def _row_words(table: Table) -> list[list[str]]:
    """The text in each row's first and last columns."""
    p = len(table.columns)
    edge = table.values[:, sorted({*range(min(p, 10)), *range(max(p - 3, 0), p)})]
    rows, columns = np.nonzero(np.isnan(edge))
    words: list[list[str]] = [[] for _ in table.rows]
    for i, tag in zip(rows.tolist(), tags(edge[rows, columns]).tolist(), strict=True):
        if tag:
            words[i].append(table.words[tag])
    return words


def _row_labels(words: list[list[str]]) -> dict[int, str]:
    """The rows that have a summary's name among their words, unless it labels a whole group."""
    candidates = set(filter(_is_candidate, {word for row in words for word in row}))
    labels = {i: word for i, row in enumerate(words) for word in row[::-1] if word in candidates}
    last, counts = len(words) - 1, Counter(labels.values())
    labels = {i: name for i, name in labels.items() if counts[name] <= max(2, last // 4)}
    if last > 2 and not words[last] and all(words[:last]):
        labels[last] = ""  # A spreadsheet's AutoSum has no name.
    return labels


def _summaries(values: Floats, labels: dict[int, str], texts: Sequence[str]) -> set[int]:
    """The counters, and the rows that hold what their names say."""
    counters = {i for i, name in labels.items() if _COUNTERS.fullmatch(name)}
    named = [i for i in labels if i not in counters]
    bare = [i for i in named if is_statistic(labels[i])]
    # Where there are hundreds, they are the names of measurements.
    named = named if len(named) < _MOST_NAMED else bare[-_MOST_NAMED:]
    values = values[:, :_LOOKED_AT]
    found = set()
    for i in named:
        bases = {base.tobytes(): base for base in _bases(i, named, bare, texts) if base.sum() > 1}
        if any(holds(values[i], labels[i] or "all", values[base]) for base in bases.values()):
            found.add(i)
    return counters | found


def _bases(
    row: int, named: list[int], bare: list[int], texts: Sequence[str]
) -> Iterator[np.ndarray]:
    """The rows that one might sum up: all, those above it, a block of them, or its group."""
    positions = np.arange(len(texts))
    plain = ~np.isin(positions, named)
    yield plain
    yield ~np.isin(positions, [row, *bare])
    yield positions != row
    yield (above := plain & (positions < row))
    starts = np.flatnonzero(above[1:] & ~above[:-1])
    yield above & (positions > starts.max(initial=-1))
    if len(texts) <= _MOST_GROUPED:
        for word in re.findall(r"[^\W_]+", texts[row].lower())[:5]:
            yield plain & [word in text.lower() for text in texts]


def _footer(labels: dict[int, str], count: int) -> set[int]:
    """The last rows, if all have a summary's name: from a sure one, or from two in succession."""
    start, counts = count, Counter(map(fold, labels.values()))
    while labels.get(start - 1) and counts[fold(labels[start - 1])] == 1:
        start -= 1
    for i in range(max(start, 2), count):
        two = labels[i], labels.get(i + 1, "")
        sure = [is_statistic(name, surely=True) for name in two]
        if sure[0] or (all(map(is_statistic, two)) and not sure[1]):
            return set(range(i, count))
    return set()


def _noted(table: Table, labels: Sequence[Label], notes: list[str]) -> Table:
    if not labels:
        return table
    places = [f"{at}, labelled {quoted([name])}" if name else at for name, at in labels]
    found = places[0] if len(labels) == 1 else listed(list(map(str, labels)), 8)
    notes.append(f"{table.path}: left out what is a summary and not data: {found}.")
    return replace(table, left_out=(*table.left_out, *(label.name for label in labels)))
