"""Look a printed name up among a study's own, exactly or as people respell it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from simstudy import escaping
from simstudy.config.values import is_number, to_text
from simstudy.datafiles.latex import plain_text
from simstudy.measures.grid import is_absent

T = TypeVar("T")


def value_key(value: Any) -> str:
    """A text that is the same for equal values of a parameter."""
    if value is None or is_absent(value):
        return ""
    return f"{value:.10g}" if is_number(value) else to_text(value)


def _folded(text: str) -> str:
    """Drop case, spaces and joining marks, and spell Greek letters out. Numbers stay distinct."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-")
    text = re.sub(r"[α-ω]", lambda m: unicodedata.name(m[0]).split()[-1].lower(), text)
    return re.sub(r"[\s_^]|\.(?!\d)|[-–—](?!\.?\d)", "", text).replace("lamda", "lambda")


class Names(Generic[T]):
    """What each name stands for. A name that the user gave as a label comes first."""

    def __init__(self, label: Callable[[Any], str]) -> None:
        self._label = label
        self._tiers: list[dict[str, list[T]]] = [defaultdict(list) for _ in range(4)]

    def add(self, name: Any, meaning: T) -> None:
        text, label = value_key(name) or to_text(name), self._label(name)
        for tier, written in ((1, text), *[(0, label)] * (label != text)):
            typeset = plain_text(escaping.latex(written))
            spellings = {
                written,
                escaping.one_line(written),
                typeset,
                str(escaping.spreadsheet(written)),
            }
            for step, keys in ((0, spellings), (2, set(map(_folded, spellings)))):
                for key in filter(None, keys):
                    if meaning not in self._tiers[tier + step][key]:
                        self._tiers[tier + step][key].append(meaning)

    def exactly(self, text: str) -> list[T]:
        return self._tiers[0].get(text) or self._tiers[1].get(text) or []

    def find(self, text: str) -> list[T]:
        folded = _folded(text)
        return self.exactly(text) or self._tiers[2].get(folded) or self._tiers[3].get(folded) or []
