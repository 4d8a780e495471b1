"""What the text above and below a table says of all its numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from simstudy.measures.catalogue import Request
from simstudy.report.audit.vocabulary import Facts, Key, Role, Vocabulary

_REPLICATES = (
    r"(?<![\d,.])(\d{1,3}(?:,\d{3})+|\d+) (?:Monte Carlo )?(?:replicat|repetition|simulat)"
)
_OWN_ENDING = r"; (?:[\d,]+ to )?[\d,]+ replicates? per cell|; no replicates yet"
_MOST_WORDS = 14


@dataclass
class Caption:
    """Its ``facts``, and the ``measures`` that it only mentions in passing."""

    facts: Facts = field(default_factory=dict)
    measures: list[Request] = field(default_factory=list)


def read_caption(vocabulary: Vocabulary, text: str, notes: str = "") -> Caption:
    """Find a measure, settings such as "n = 10", a percent sign and the number of replicates."""
    caption, rest = Caption(), text
    ending = re.search(_OWN_ENDING, text)
    if ending and (found := _own_title(vocabulary, text[: ending.start()])):
        caption.facts[Role.MEASURE], rest = found
    else:
        caption.measures = list(dict.fromkeys(_mentions(vocabulary, text)))
    settings: dict[Key, set[str]] = {}
    pattern = r"([^\s,;(]+)\s*=\s*([^\s;)]+?)[.,]?(?=[\s;)]|$)(,? (?:and |or |to )?[-\d])?"
    for name, value, more in re.findall(pattern, rest):
        key = vocabulary.key_named(name)
        if key is not None and key in (*vocabulary.varying, Role.ALPHA, Role.LEVEL):
            settings.setdefault(key, set()).update([value, more] if more else [value])
    for level in re.findall(
        r"(\d\d(?:\.\d+)?\s*%) (?:confidence )?(?:interval|CI|cover)", text + notes
    ):
        settings.setdefault(Role.LEVEL, set()).add(level)
    for level in re.findall(r"([\d.]+\s*%|0\.\d+) (?:significance |nominal )?level", text):
        settings.setdefault(Role.LEVEL, set()).add(level)
    caption.facts |= {k: vocabulary.value(k, *own) for k, own in settings.items() if len(own) == 1}
    if re.search(r"\(%\)|\bin (?:%|per ?cent)", text):
        caption.facts[Role.PERCENT] = True
    counts = {int(count.replace(",", "")) for count in re.findall(_REPLICATES, text)}
    if len(counts) == 1 and min(counts) > 1:
        caption.facts[Role.REPLICATES] = min(counts)
    return caption


def _own_title(vocabulary: Vocabulary, text: str) -> tuple[Request, str] | None:
    """The measure that opens the last sentence of one of our captions, and what follows it."""
    starts = [0, *(stop.end() for stop in re.finditer(r"[.!?] ", text))]
    for start in reversed(starts):
        ends = [stop.start() for stop in re.finditer(r" \(%\)| at |, |$", text)]
        for end in (end for end in reversed(ends) if end > start):
            if len(found := vocabulary.measures.find(text[start:end])) == 1:
                return found[0], text[end:]
    return None


def _mentions(vocabulary: Vocabulary, text: str) -> Iterator[Request]:
    """The measures that are named in prose, each by its longest name."""
    text = re.sub(r"(?i)(?:sample|effect|group|cluster) sizes?", "", text)
    words, start = [word.strip(".,:;()") for word in text.split()], 0
    while start < len(words):
        for stop in range(min(start + _MOST_WORDS, len(words)), start, -1):
            phrase = " ".join(words[start:stop])
            found = vocabulary.measures.find(phrase) or vocabulary.measures.find(
                phrase.removesuffix("s")
            )
            # "Mean" and "maximum" are everyday words, unless a metric follows.
            if len(found) == 1 and (not found[0].takes_metric or stop > start + 1):
                yield found[0]
                start = stop - 1
                break
        start += 1
