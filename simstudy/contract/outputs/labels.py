"""Labels: strings that a method returns, such as the dose that it selected.

A label is stored as a number, its *code*, which depends on its text alone. So it takes one column
however many texts there are, and workers need not agree on anything. A trait holds each text.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.contract.outputs.numbers import Terms, is_frame
from simstudy.contract.outputs.result import LABEL, Column, Trait

MOST_LABELS = 100
"""A metric with more texts than this is free text, which has no shares."""
_LONGEST = 200


@lru_cache(maxsize=4096)
def code_of(text: str) -> float:
    """Give a whole number below 2**52, which a float holds exactly."""
    return float(int(hashlib.blake2b(text.encode(), digest_size=8).hexdigest()[:13], 16))


def label_trait(metric: str, text: str) -> str:
    return LABEL + json.dumps([metric, text])


def texts_in(traits: Iterable[str]) -> dict[str, list[str]]:
    """Give the texts that some traits hold, by metric."""
    texts: dict[str, list[str]] = defaultdict(list)
    for trait in traits:
        if trait.startswith(LABEL):
            metric, text = json.loads(trait.removeprefix(LABEL))
            texts[metric].append(text)
    return dict(texts)


def remarks(columns: Iterable[Column]) -> set[Column]:
    """Pick out the labels that stand beside numbers.

    Such a string may be a date or a host's name, so it is not expected to repeat itself.
    """
    columns = set(columns)
    labels = {column for column in columns if column[1].startswith(LABEL)}
    return labels if labels != columns else set()


class LabelCoder:
    """Turns one method's labels into codes, and adds their texts to ``traits``."""

    def __init__(self, traits: set[Trait]) -> None:
        self._traits = traits
        self._seen: dict[str, set[str]] = defaultdict(set)

    def codes_in(self, metric: str, value: Any, size: int | None) -> Any:
        """Give a code, one for each term or data set of a stack, or None if these are no labels."""
        if isinstance(value, str):
            code = self._code(metric, value)
            return code if size is None else np.full(size, code)
        if isinstance(value, Terms):
            codes = None if size else self._codes(metric, [*value.values()])
            return None if codes is None else Terms(zip(value, codes, strict=True))
        if is_frame(value) or not (isinstance(value, list) or hasattr(value, "dtype")):
            return None
        if getattr(getattr(value, "dtype", None), "kind", "O") not in "OUT":
            return None
        texts = value if isinstance(value, list) else np.ravel(value).tolist()
        if len(texts) != (size or 1) or (codes := self._codes(metric, texts)) is None:
            return None
        return codes[0] if size is None else np.array(codes)

    def _codes(self, metric: str, texts: list[Any]) -> list[float] | None:
        """None and NaN may stand among the texts, for a label that is missing."""
        given = [t for t in texts if t is not None and not (isinstance(t, float) and t != t)]
        if not given or not all(isinstance(text, str) for text in given):
            return None
        return [self._code(metric, text) if isinstance(text, str) else np.nan for text in texts]

    def _code(self, metric: str, text: str) -> float:
        text = text.encode(errors="backslashreplace").decode()
        if len(text) > _LONGEST:
            text = f"{text[: _LONGEST - 20]}… {int(code_of(text)):x}"
        # One text over the limit is enough to show that it has been passed.
        if text not in (seen := self._seen[metric]) and len(seen) <= MOST_LABELS:
            seen.add(text)
            self._traits.add((label_trait(metric, text), ""))
        return code_of(text)
