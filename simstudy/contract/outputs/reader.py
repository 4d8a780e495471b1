"""Read what a method returns as results.

Every form is first made a mapping from names to values. One with field names is a result, and any
other names further outputs.
"""

import math
import warnings
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from simstudy.contract.outputs.labels import LabelCoder
from simstudy.contract.outputs.libraries import library_fields
from simstudy.contract.outputs.limits import refuse_too_many
from simstudy.contract.outputs.names import starts_trait
from simstudy.contract.outputs.numbers import (
    Terms,
    is_boolean,
    is_frame,
    is_series,
    named,
    numbers_in,
    refuse_repeats,
)
from simstudy.contract.outputs.result import FIELDS, LABEL, LEADING, METRIC, Column, Trait
from simstudy.contract.outputs.truth import TruthMatcher

KINDS = ("pvalue", "estimate", "reject", "metric")
"""What ``returns`` may say of a bare number."""
SKIPPED = "_"
_MOST_KNOWN = 16
_FLOATS = {float, np.float64}

Returns = str | Sequence[str] | None


class Reader:
    """Reads one method's outputs, as its ``returns`` says, and keeps the traits that it notices.

    A score's are read as metrics whatever their names.
    """

    def __init__(self, returns: Returns = None, *, is_score: bool = False) -> None:
        self.traits: set[Trait] = set()
        self._known_dicts: dict[tuple[Any, ...], list[Column]] = {}
        self._starts: dict[str, tuple[int, ...]] = {}
        self._truths = TruthMatcher(self.traits, self._starts)
        self._labels = LabelCoder(self.traits)
        self._parts = None if isinstance(returns, str | None) else list(returns)
        self._kind = "metric" if is_score else returns if isinstance(returns, str) else None
        self._bare = f"{METRIC}value" if self._kind == "metric" else self._kind or "pvalue"
        self._fields = () if is_score else ("pvalue",) if self._kind == "metric" else FIELDS

    def read(self, value: Any, size: int | None = None, truth: Any = None) -> dict[Column, Any]:
        """Flatten a value to numbers, or to arrays of ``size`` if the method is vectorised."""
        if size is None and isinstance(value, float):
            if math.isnan(value):
                # Giving up is no further output or field of a method that has others.
                raise ValueError("the method returned NaN")
            if truth is None and not self._parts:
                return {("", self._bare): value}
        is_plain = size is None and truth is None and _is_dict_of_floats(value)
        if is_plain and (columns := self._known_dicts.get(keys := tuple(value))):
            return dict(zip(columns, value.values(), strict=True))
        self._columns: dict[Column, Any] = {}
        self._families: list[Terms] = []
        self._size = size
        if self._parts is None:
            self._read(value, "")
        else:
            self._result(self._unpacked(value, self._parts), "", FIELDS)
        if not self._columns:
            raise TypeError(f"the method returned {type(value).__name__} with no number in it")
        if truth is not None:
            self._truths.add(self._columns, self._families, truth, size)
        if is_plain and len(self._known_dicts) < _MOST_KNOWN and self._only_renames(value):
            self._known_dicts[keys] = list(self._columns)
        return self._columns

    def _only_renames(self, value: dict[Any, float]) -> bool:
        """Tell whether reading a dict gave its very numbers in order, as it then always will."""
        identities = list(map(id, value.values()))
        is_unique = len(set(identities)) == len(identities) and all(type(k) is str for k in value)
        return is_unique and identities == list(map(id, self._columns.values()))

    def _unpacked(self, value: Any, names: list[str]) -> dict[str, Any]:
        if is_frame(value):
            value = [column for _, column in value.items()]
        try:
            parts = None if isinstance(value, str | Mapping | Set) else tuple(value)
        except TypeError:
            parts = None
        if parts is None or len(parts) != len(names):
            found = type(value).__name__ if parts is None else f"{len(parts)} parts"
            raise TypeError(f"the method returned {found}, and `returns` names {len(names)} parts")
        if self._size is None and getattr(value, "shape", None) == (len(names),) * 2:
            warnings.warn(
                "the method returned a square array, whose rows were taken for the parts that "
                "`returns` names; return tuple(array) if they are, or tuple(array.T)",
                stacklevel=2,
            )
        return {name: part for name, part in zip(names, parts, strict=True) if name != SKIPPED}

    def _read(self, value: Any, output: str) -> None:
        if isinstance(value, float | int | str | list | np.ndarray | np.generic):
            self._numbers(value, output)
        elif isinstance(value, Mapping):
            self._mapping(value, output)
        elif is_frame(value):
            self._frame(value, output)
        elif is_series(value):
            if self._size:
                self._numbers(value.to_numpy(), output)
            elif self._kind == "metric" or not set(LEADING).isdisjoint(value.index):
                self._mapping(named(value.index, value), output)
            else:
                self._numbers(value, output, value.index)
        elif isinstance(value, tuple) and hasattr(value, "_asdict") and self._kind == "metric":
            self._result(value._asdict(), output, self._fields)
        elif fields := library_fields(value):
            self._result(fields, output, FIELDS)
        elif not self._put_label("value", value, output):
            self._object(value, output)

    def _numbers(self, value: Any, output: str, index: Any = None) -> None:
        is_decision = self._kind != "metric" and is_boolean(value)
        numbers = numbers_in(value, self._size)
        if isinstance(numbers, float) and index is not None:
            numbers = named(index, [numbers])
        elif isinstance(numbers, float) and self._kind == "estimate" and np.ndim(value) == 1:
            # The one coefficient of a cell where p is 1 is a term like those of the others.
            numbers = named(range(1), [numbers])
            numbers.is_named = False
        if numbers is None:
            if self._put_label("value", value, output):
                return
            raise TypeError(f"the method returned {self._unreadable(value)}")
        if isinstance(numbers, Terms) and not (numbers.is_named or self._kind or is_decision):
            raise TypeError(
                f"the method returned {len(numbers)} numbers without names; say what they are "
                "with `returns`, or give it a `score`"
            )
        self._put({"reject" if is_decision else self._bare: numbers}, output)

    def _put_label(self, metric: str, value: Any, output: str) -> bool:
        """Store a value as a label if it is one, unless ``returns`` has promised a number."""
        if self._kind not in (None, "metric"):
            return False
        if (codes := self._labels.codes_in(metric, value, self._size)) is not None:
            self._put({LABEL + metric: codes}, output)
        return codes is not None

    def _mapping(self, mapping: Mapping[Any, Any], output: str) -> None:
        if self._kind == "metric" or self._is_result(mapping):
            self._result(mapping, output, self._fields)
        else:
            self._entries(mapping, output)

    def _entries(self, mapping: Mapping[Any, Any], output: str) -> None:
        """Read each entry as an output of its own."""
        refuse_too_many(len(mapping))
        refuse_repeats([str(key) for key in mapping], "entries")
        for key, part in mapping.items():
            if isinstance(part, float) or not self._put_label(str(key), part, output):
                self._read(math.nan if part is None else part, self._output(output, key))

    def _output(self, parent: str, key: Any) -> str:
        """Name an output, and note where its keys start if the dots do not tell."""
        name = _inner(parent, key)
        if "." in name and name not in self._starts:
            above = self._starts.get(parent, (0,))
            self._starts[name] = (*above, len(parent) + 1) if parent else (0,)
            self.traits.add((starts_trait(self._starts[name]), name))
        return name

    def _store(self, output: str, numbers: Mapping[str, Any]) -> None:
        for name, number in numbers.items():
            if (output, name) in self._columns:
                raise TypeError(f"the method returned two results named {output!r}")
            self._columns[output, name] = number

    def _is_result(self, mapping: Mapping[Any, Any]) -> bool:
        fields = [key for key in mapping if key in FIELDS]
        if any(_holds_results(mapping[key]) for key in fields):
            return False
        if fields == ["pvalue"] and len(mapping) > 1 and self._bare == "pvalue":
            # Bare numbers beside a p-value are p-values too: {"pvalue": p, "adjusted": q}.
            return not all(self._may_be_test(part) for part in mapping.values())
        return bool(fields) and (len(fields) == len(mapping) or any(k in LEADING for k in fields))

    def _may_be_test(self, value: Any) -> bool:
        if value is None or isinstance(value, Mapping) or _holds_results(value):
            return True
        return not is_boolean(value) and not isinstance(numbers_in(value, self._size), Terms | None)

    def _frame(self, frame: Any, output: str) -> None:
        if self._kind != "metric" and set(FIELDS).isdisjoint(frame.columns):
            raise TypeError(
                f"the method returned a DataFrame with no column such as {', '.join(LEADING)}; "
                "rename its columns, or set `returns: metric`"
            )
        columns = {key: column.to_numpy() for key, column in frame.items()}
        if self._size is None:
            terms = columns.pop("term", frame.index)
            columns = {key: named(terms, column) for key, column in columns.items()}
        self._result(columns, output, self._fields)

    def _object(self, value: Any, output: str) -> None:
        found = ((name, getattr(value, name, None)) for name in FIELDS)
        fields = {name: part for name, part in found if part is not None and not callable(part)}
        components = getattr(value, "components", None)
        if fields:
            self._result(fields, output, self._fields)
        elif not isinstance(components, Mapping):
            advice = (
                "; name its parts, as in `returns: [statistic, pvalue]`"
                if isinstance(value, tuple)
                else ", not a p-value, a decision or a result; a `score` can turn it into metrics"
            )
            raise TypeError(f"the method returned {type(value).__name__}{advice}")
        if isinstance(components, Mapping):
            self._entries(components, output)

    def _result(self, parts: Mapping[Any, Any], output: str, fields: Sequence[str]) -> None:
        numbers, nested, lone, missing = {}, {}, [], []
        for key, part in parts.items():
            name = key if key in fields else f"{METRIC}{key}"
            if part is None:
                missing += [name] * (name in LEADING)
                continue
            if name in numbers:
                raise TypeError(f"the method returned two entries named {str(key)!r}")
            if name == "pvalue" and is_boolean([*part.values()] if type(part) is Terms else part):
                raise TypeError("the method returned a pvalue of type bool; call it reject")
            if (found := numbers_in(part, self._size)) is not None:
                numbers[name] = found
                if name not in LEADING and is_series(part) and len(part) == 1:
                    lone.append((name, named(part.index, [found])))
            elif self._size and name not in LEADING and isinstance(numbers_in(part, None), float):
                numbers[name] = np.full(self._size, part, dtype=float)
            elif key not in fields and (
                (codes := self._labels.codes_in(str(key), part, self._size)) is not None
            ):
                numbers[f"{LABEL}{key}"] = codes
            elif isinstance(part, Mapping) or _holds_results(part):
                nested[key] = part
            elif name == "pvalue" or (name in LEADING and parts.get("pvalue") is None):
                raise TypeError(f"the method returned as {name} {self._unreadable(part)}")
            else:
                self.traits.add(("ignored", _inner(output, key)))
        for name, own in lone:
            # A Series that names just one of the terms says nothing of the others.
            guides = (numbers.get(guide) for guide in LEADING)
            if any(isinstance(g, Terms) and g.is_named and own.keys() <= g.keys() for g in guides):
                numbers[name] = own
        if missing and not any(isinstance(numbers.get(name), Terms) for name in LEADING):
            numbers |= {name: np.full(self._size or (), np.nan)[()] for name in missing}
        self._put(numbers, output)
        if nested:
            self._entries(nested, output)

    def _put(self, numbers: Mapping[str, Any], output: str) -> None:
        """Store one result, or one for each term if a field that makes a result is a vector."""
        if Terms not in map(type, numbers.values()):
            self._store(output, numbers)
            return
        vectors = {name: part for name, part in numbers.items() if isinstance(part, Terms) and part}
        single = {name: part for name, part in numbers.items() if not isinstance(part, Terms)}
        stands_alone = any(name in LEADING for name in single)
        guides = [part for name, part in vectors.items() if name in LEADING]
        guides = guides or ([] if stands_alone else list(vectors.values()))
        terms = [*dict.fromkeys(term for part in guides if part.is_named for term in part)]
        terms = terms or ([*guides[0]] if guides else [])
        refuse_too_many(len(terms))
        for part in guides[1:]:
            if part.is_named and guides[0].is_named and part.keys().isdisjoint(guides[0]):
                raise TypeError("the method returned a vector whose terms are not the others'")
        if stands_alone or not terms:
            self._store(output, single)
            single = {name: part for name, part in single.items() if name == "df"}
        aligned = {}
        for name, part in vectors.items():
            if not part.is_named and len(part) == len(terms):
                aligned[name] = dict(zip(terms, part.values(), strict=True))
            elif part.is_named and not part.keys().isdisjoint(terms):
                aligned[name] = part
            elif name in LEADING:
                raise TypeError(
                    f"the method returned as {name} a vector whose terms are not the others'"
                )
            else:
                self.traits.add(("ignored", _inner(output, name.split(":", 1)[-1])))
        family = Terms({term: self._output(output, term) for term in terms})
        family.is_named = any(part.is_named for part in guides)
        for term, inner in family.items():
            self.traits.add(("term", inner))
            own = {name: part[term] for name, part in aligned.items() if term in part}
            self._store(inner, own | single)
        self._families.append(family)

    def _unreadable(self, value: Any) -> str:
        shape = getattr(value, "shape", None)
        wanted = "a number for each data set" if self._size else "a number or a vector"
        return f"{type(value).__name__}{f' of shape {shape}' if shape else ''}, not {wanted}"


def _is_dict_of_floats(value: Any) -> bool:
    return type(value) is dict and _FLOATS.issuperset(map(type, value.values()))


def _inner(output: str, key: Any) -> str:
    return f"{output}.{key}" if output else str(key)


def _holds_results(value: Any) -> bool:
    if isinstance(value, float):
        return False
    if isinstance(value, Mapping):
        return any(key in LEADING or _holds_results(part) for key, part in value.items())
    return not hasattr(value, "iloc") and (hasattr(value, "pvalue") or hasattr(value, "estimate"))
