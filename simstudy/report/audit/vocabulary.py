"""What a heading or a label can mean, given the study's own names and values."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from typing import Any

from simstudy.config.expressions import evaluate
from simstudy.config.values import from_text, is_number
from simstudy.datafiles.numbers import ANY_NUMBER
from simstudy.errors import InputError
from simstudy.measures.grid import ABSENT, is_absent
from simstudy.report.audit.entries import is_blank, with_point
from simstudy.report.audit.measure_names import MeasureNames
from simstudy.report.audit.methods import TestNames
from simstudy.report.audit.names import Names, value_key
from simstudy.report.margins import MarginView
from simstudy.report.options import COLUMNS
from simstudy.report.view import SHORTFALLS, View


class Role(Enum):
    """What a table can say of a number, other than a parameter. The last four mark columns."""

    TEST = "test"
    MEASURE = "measure"
    METRIC = "metric"
    OF = "of"
    Q = "q"
    ALPHA = "alpha"
    LEVEL = "level"
    LABEL = "label"
    REPLICATES = "replicates"
    DIGITS = "digits"
    CAUSE = "cause"
    VARIANT = "variant"
    PUBLISHED = "published"
    MCSE = "mcse"
    PERCENT = "percent"
    COUNT = "count"


Key = str | Role
"""A parameter or a varied option, or a role."""
Facts = dict[Key, Any]
Fact = tuple[Key, Any]

_MARKERS = {
    Role.PUBLISHED: ("published", "value"),
    Role.MCSE: ("mcse", "(mcse)", "Monte Carlo error", "Monte Carlo SE", "MC error"),
    Role.PERCENT: ("%", "(%)", "[%]", "in %"),
    Role.COUNT: (
        *SHORTFALLS,
        *COLUMNS,
        *("truth_mcse", "unfinished", "not_reproducible", "n_cells", "n_cells_absent"),
    ),
}
_SYNONYMS = {
    Role.TEST: ("method", "estimator", "tests", "methods", "procedure"),
    Role.MEASURE: ("performance measure",),
    Role.ALPHA: ("significance level", "sig.level", "nominal size"),
    Role.LEVEL: (
        "confidence level",
        "conf.level",
        "nominal level",
        "confidence",
        "conf",
        "nominal",
        "nominal coverage",
        "CI level",
        "1 - alpha",
    ),
    Role.REPLICATES: ("replications", "reps", "nsim", "repetition", "repetitions", "n_rep"),
}
_LONGEST = 300


def name_of(key: Key) -> str:
    return key if isinstance(key, str) else key.value


def whole_study(view: View) -> View:
    """The view with every test and cell, in which ``term`` is a coordinate if there are terms."""
    has_terms = any(output.term is not None for output in view.results.outputs)
    unplaced = dict.fromkeys(["tests", "where", "columns", "panels", "x", "log_x"])
    changes: dict[str, Any] = unplaced | {"rows": ["term"] if has_terms else None}
    if isinstance(view, MarginView):
        # A choice among the averaged values is part of each mean.
        where = view.of_cells.options.where
        changes["where"] = {k: where[k] for k in where.keys() & averaged(view.of_cells)} or None
    return view.changed(**changes)


def averaged(view: View) -> set[str]:
    """Name the parameters that ``over`` averages, which for a linked axis are all of its own."""
    return {name for axis in view.options.over for name in view.grid.axes.get(axis, [axis])}


def cell_parameters(view: View) -> list[dict[str, Any]]:
    """Every parameter of each cell: fixed, varied or derived."""
    config = view.results.config
    points = [
        [dict(zip(along, values, strict=True)) for values in zip(*along.values(), strict=True)]
        for along in view.grid.axes.values()
    ]
    cells = []
    for parts in itertools.product(*points):
        cell = {**config["generator"], **{name: v for part in parts for name, v in part.items()}}
        for name, expression in (config.get("derive") or {}).items():
            with suppress(InputError):
                cell[name] = evaluate(expression, cell)
        cells.append(cell)
    return cells


class Vocabulary:
    """The names of a study's parameters, values, tests and measures, and their labels."""

    def __init__(self, view: View) -> None:
        view = whole_study(view)
        self.view, self.tests, self.measures = view, TestNames(view), MeasureNames(view)
        cells, label = cell_parameters(view), view.options.label
        values: dict[Key, list[Any]] = {
            name: [cell.get(name, ABSENT) for cell in cells]
            for name in dict.fromkeys(name for cell in cells for name in cell)
        }
        values |= {name: view.cube[name].values.tolist() for name in view.varied}
        self.may_be_absent = {key for key in values if not all(map(value_key, values[key]))}
        self.varying: list[Key] = [*view.grid.names, *view.varied]
        self._keys: Names[Key] = Names(label)
        self._roles: Names[Key] = Names(label)
        self._markers: Names[Role] = Names(label)
        for key in values:
            self._keys.add(key, key)
        self._add_roles(values)
        self._values: dict[Key, Names[Any]] = {key: Names(label) for key in values}
        for key, own in values.items():
            for value in {value_key(v): v for v in own if not is_absent(v)}.values():
                self._values[key].add(value, value)
        self.readings = cache(self._readings)
        self.parts = cache(self._parts)

    def _add_roles(self, values: dict[Key, list[Any]]) -> None:
        further: dict[Key, list[Any]] = {Role.ALPHA: self.view.alpha}
        further[Role.LEVEL] = list(self.view.aims.levels)
        texts = [t for o in self.view.results.outputs for own in o.texts.values() for t in own]
        further |= {Role.LABEL: texts} if texts else {}
        values |= further
        self.varying += [key for key, own in further.items() if len(own) > 1 or key is Role.LABEL]
        for role in Role:
            if role in _MARKERS:
                for name in _MARKERS[role]:
                    self._markers.add(name, role)
            elif role is not Role.LABEL or role in values:
                for name in (role.value, *_SYNONYMS.get(role, ())):
                    self._roles.add(name, role)

    def key_named(self, text: str) -> Key | None:
        """The parameter or the role that a text names. A parameter keeps its name."""
        found = self._keys.exactly(text) or self._roles.exactly(text)
        if not found and not self.tests.is_exact(text):
            # Files of ours add an underscore to a name that a parameter has.
            is_freed = text.endswith("_") and self._keys.exactly(text.rstrip("_"))
            found = ([] if is_freed else self._keys.find(text)) or self._roles.find(text)
        if len(found) != 1 or (found[0] not in self._values and self.tests.is_label(text)):
            return None
        return found[0]

    def known(self, key: Key, text: str) -> list[Any]:
        """The study's own values of a parameter that a text may stand for."""
        if key is Role.TEST:
            return [text] * bool(self.tests.groups(text))
        if key is Role.MEASURE:
            return self.measures.find(text)
        if (names := self._values.get(key)) is None:
            return []
        if found := names.exactly(text):
            return found
        marks = ".," if ANY_NUMBER.fullmatch(text) else ""
        numbers = [float(with_point(text, mark)) for mark in marks] or [from_text(text)]
        found = [value for number in numbers for value in names.exactly(value_key(number))]
        return list({value_key(v): v for v in found}.values()) or (
            [] if marks else names.find(text)
        )

    def value(self, key: Key, text: str) -> Any:
        """The value that a text gives a key, whether or not the study has it."""
        if key in (Role.TEST, Role.METRIC, Role.CAUSE, Role.VARIANT):
            return text
        if len(found := self.known(key, text)) == 1:
            return found[0]
        if is_blank(text):
            return ABSENT
        if key is Role.REPLICATES and re.fullmatch(r"\d{1,3}([.,'\s]\d{3})+", text):
            return int(re.sub(r"\D", "", text))
        number = text.removesuffix("%").strip() if isinstance(key, Role) else text
        value: Any = from_text(with_point(number, ".")) if ANY_NUMBER.fullmatch(number) else text
        if key in (Role.ALPHA, Role.LEVEL) and is_number(value):
            return round(value / 100, 12) if number != text or 50 <= value < 100 else value
        return value

    def _readings(self, text: str) -> list[Fact]:
        """Each single thing that a whole text can say."""
        if found := self._markers.exactly(text):
            return [(found[0], True)] + [(Role.TEST, text)] * self.tests.is_label(text)
        keys = [Role.TEST, Role.MEASURE, *self.varying]
        facts = [(key, value) for key in keys for value in self.known(key, text)]
        if self._keys.find(text):
            # A parameter called sd or mean is not that measure, which would need a metric.
            facts = [(k, v) for k, v in facts if k is not Role.MEASURE or not v.takes_metric]
        exact = [fact for fact in facts if self._is_exact(fact[0], text)]
        markers: list[Fact] = [(role, True) for role in self._markers.find(text)[:1]]
        return exact or markers or facts or self._settings(text)

    def _is_exact(self, key: Key, text: str) -> bool:
        if key is Role.TEST:
            return self.tests.is_exact(text)
        if key is Role.MEASURE:
            # "Median" may be the title of a measure, but then it lacks its metric.
            is_whole = all(r.metric or not r.takes_metric for r in self.measures.find(text))
            return is_whole and self.measures.is_exact(text)
        return bool(self._values[key].exactly(text) or ANY_NUMBER.fullmatch(text))

    def _settings(self, text: str) -> list[Fact]:
        """Read "n = 10", "n_10", "n10", R's "X10", and a level such as "95%"."""
        if re.fullmatch(r"(?:80|90|95|97\.5|99|0\.1|1|2\.5|5|10)\s*%", text):
            level = self.value(Role.LEVEL, text)
            return [(Role.LEVEL if level > 0.5 else Role.ALPHA, level)]
        for cut in re.finditer(r"\s*[=:]\s*|[\s_.]+|(?<=[^\W\d])(?=\d)", text):
            name, rest = text[: cut.start()], text[cut.end() :]
            key, is_stated = self.key_named(name), cut[0].strip() == "="
            if key is None and name == "X" and ANY_NUMBER.fullmatch(rest):
                return self.readings(rest)
            if key is not None and self._is_value(key, rest, is_stated):
                return [(key, self.value(key, rest))]
        return []

    def _is_value(self, key: Key, text: str, is_stated: bool) -> bool:
        if self.known(key, text):
            return True
        is_plain = re.fullmatch(r"[-−]?\d*[.,]?\d+(?:e-?\d+)?\s*%?|[–-]", text)
        return bool(is_plain or (is_stated and re.fullmatch(r"[^\s,=]+", text)))

    def _parts(self, text: str) -> tuple[str, ...]:
        """Cut a text into pieces that each say something, as "n = 10, Welch" is two."""
        if not text or len(text) > _LONGEST:
            return ()
        if self.readings(text):
            return (text,)
        for left, right in _halves(text):
            if self.readings(left) and (rest := self.parts(right)):
                return (left, *rest)
        return ()


def _halves(text: str) -> Iterator[tuple[str, str]]:
    """The ways to cut a text in two: at commas first, and the longest beginning first."""
    for pattern in (r", |\s*[;:/|]\s*|,", r"[\s_]+|(?<!\d)\.|\.(?!\d)|(?=\()"):
        for cut in reversed(list(re.finditer(pattern, text))):
            left, right = text[: cut.start()], text[cut.end() :]
            yield left, right
            if right.startswith("(") and right.endswith(")"):
                yield left, right[1:-1]
