"""Decide what a series of texts means: a row of headings, or a column of labels."""

from collections import Counter
from collections.abc import Collection, Sequence

from simstudy.errors import InputError
from simstudy.report.audit.vocabulary import Fact, Facts, Key, Role, Vocabulary, name_of


class Ambiguous(InputError):
    """A series can be read in two ways, unless the rest of the table rules one out."""


def read_series(
    texts: Sequence[str],
    vocabulary: Vocabulary,
    taken: Collection[Key],
    hinted: Collection[Key | None],
) -> dict[str, Facts]:
    """Give the facts of each text that has any.

    ``taken`` are the keys that the table gives elsewhere, and ``hinted`` those that it names.
    """
    options = {text: list(map(vocabulary.readings, vocabulary.parts(text))) for text in texts}
    votes = Counter(key for own in options.values() for key in {k for o in own for k, _ in o})
    found: dict[str, Facts] = {}
    for text, parts in options.items():
        facts: Facts = {}
        for readings in sorted(parts, key=len):

            def merit(fact: Fact, facts: Facts = facts) -> tuple[int, ...]:
                key = fact[0]
                is_free = key not in taken and key not in facts
                # Methods are often called mean or median, and those measures would need a metric.
                return is_free, votes[key], key in hinted, key is not Role.MEASURE

            best = max(map(merit, readings))
            first, *others = [fact for fact in readings if merit(fact) == best]
            if others:
                raise Ambiguous(_refusal(text, [first, *others]))
            if first[0] in facts:
                break
            facts[first[0]] = first[1]
        else:
            found |= {text: facts} if facts else {}
    return found


def _refusal(text: str, facts: list[Fact]) -> str:
    names = list(dict.fromkeys(name_of(key) for key, _ in facts))
    if len(names) == 1:
        return f"{text!r} may be more than one {names[0]}; write it as the study does"
    return (
        f"{text!r} may be a value of {' or of '.join(names)}; write it as {names[0]} = {text}, or "
        f"label the heading, as in labels.{names[0]}=HEADING"
    )
