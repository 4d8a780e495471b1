"""Matching the names that people type to those in their files."""

import difflib
import fnmatch
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from simstudy.wording import quoted


def fold(name: str) -> str:
    """The form in which names that differ in case, spacing or Unicode form are equal."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def unquote(field: str) -> str:
    """A field, trimmed, less the quotation marks that R and spreadsheets put around it."""
    field = field.strip()
    if len(field) > 1 and field[0] == field[-1] == '"':
        return field[1:-1].replace('""', '"').strip()
    return field


class NameIndex:
    """Positions by name. An exact match hides those that are equal only when folded."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._folded: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(names):
            if name:
                self._exact[name].append(position)
                self._folded[fold(name)].append(position)

    def positions(self, name: str) -> list[int]:
        """Every position that `name` refers to."""
        return self._exact.get(name.strip()) or self._folded.get(fold(name), [])

    def matching(self, pattern: str) -> list[int]:
        """The positions of a name, or failing that of a pattern with ``*``, ``?`` or ``[a-z]``."""
        if (found := self.positions(pattern)) or not set(pattern) & set("*?["):
            return found
        # Brackets are more often part of a name, as in "Mol. weight [kDa]", than of a pattern.
        for form in (pattern.replace("[", "[[]"), pattern):
            for names, text in (self._exact, form), (self._folded, fold(form)):
                fits = re.compile(fnmatch.translate(text)).match
                if found := sorted(j for name in filter(fits, names) for j in names[name]):
                    return found
        return []

    def hint(self, name: str) -> str:
        """A sentence for a name that matched nothing: the nearest one, or the first few."""
        names = {fold(known): known for known in self._exact}
        if nearest := difflib.get_close_matches(fold(name), names, n=1):
            return f"Did you mean {names[nearest[0]]!r}?"
        return f"It has {quoted(list(self._exact)) or 'none'}."
