"""Store replicates that other software computed, so that they can be measured like our own."""

import itertools
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.config.grid import RESERVED
from simstudy.config.suggest import unknown
from simstudy.config.values import from_text, normalise, to_text
from simstudy.contract.outputs.labels import MOST_LABELS, LabelCoder
from simstudy.contract.outputs.names import starts_trait
from simstudy.contract.outputs.result import (
    FIELDS,
    LABEL,
    LEADING,
    METRIC,
    TRUTH,
    Column,
    Trait,
    label_of,
    not_given,
    void_invalid,
)
from simstudy.contract.seeding.streams import digest
from simstudy.errors import InputError
from simstudy.store.folder import Store
from simstudy.store.manifest import EXCLUDED, Manifest, Recipe
from simstudy.store.records import Note, Record

_OURS = ("status", "warned")
_RECORD = 1 << 16
_MOST_WORDS = 20


class Import:
    """A frame with a row for each replicate and result, and what its columns are."""

    def __init__(
        self,
        frame: pd.DataFrame,
        keys: Mapping[str, str | None],
        by: Sequence[str],
        fields: Mapping[str, str],
        metrics: Sequence[str] | None,
    ) -> None:
        if not isinstance(frame, pd.DataFrame) or frame.empty or frame.columns.has_duplicates:
            raise InputError("from_frame needs a pandas DataFrame with rows, and distinct columns")
        for name in fields.keys() - {*FIELDS, TRUTH}:
            raise InputError(unknown("field", name, (*FIELDS, TRUTH), "in from_frame"))
        frame, keys = _with_plain_terms(frame, keys)
        labels = [*by, *filter(None, keys.values())]
        named = [*labels, *fields.values(), *(metrics or ())]
        for name in named:
            if not isinstance(name, Hashable):
                raise InputError(f"from_frame needs a column's name, not a {type(name).__name__}")
            if name not in frame:
                raise InputError(unknown("column", name, frame.columns))
        for name in labels:
            if labels.count(name) > 1:
                raise InputError(f"{name!r} is named twice among by, test, term and replicate")
            if frame[name].isna().any():
                raise InputError(f"the column {name!r} is empty in some rows")
        for name in RESERVED.intersection(by):
            raise InputError(f"{name!r} cannot be in by, as the results use that name; rename it")
        frame = frame.copy(deep=False)
        for name in (name for name in frame if name not in labels):
            frame[name] = _with_booleans(frame[name])
        free = [name for name in frame if name not in named and name not in _OURS]
        # Beside columns that had to be named, one called df may be anything.
        found = [
            name for name in (*FIELDS, TRUTH) if name in free and not (fields and name == "df")
        ]
        fields = {**dict(zip(found, found, strict=True)), **fields}
        self._ignored: list[str] = []
        if metrics is None:
            numeric = frame[free].select_dtypes(["number", "bool", "boolean"])
            metrics = [name for name in numeric if name not in fields.values()]
            others = [name for name in free if name not in numeric and name not in fields.values()]
            # Beside `test`, the column `method` is the one that `to_frame` adds.
            others = [name for name in others if (name, keys["test"]) != ("method", "test")]
            metrics += [name for name in others if _holds_labels(frame[name])]
            self._ignored = [str(name) for name in others if name not in metrics]
        texts = [name for name in metrics if _holds_labels(frame[name])]
        columns = {**fields, **{f"{METRIC}{name}": name for name in metrics if name not in texts}}
        if not columns.keys() - {TRUTH} and not texts:
            raise InputError('say which columns hold results, as in estimate="b", se="se"')
        if "pvalue" in columns and pd.api.types.infer_dtype(frame[columns["pvalue"]]) == "boolean":
            raise InputError(
                f"the column {columns['pvalue']!r} holds decisions, not p-values; call it reject"
            )
        self._values = {name: _numbers(frame[column]) for name, column in columns.items()}
        self._labels: set[Trait] = set()
        coder = LabelCoder(self._labels)
        for name in texts:
            positions, distinct = pd.factorize(frame[name])
            codes = coder.codes_in(str(name), distinct.tolist(), len(distinct))
            self._values[f"{LABEL}{name}"] = np.append(codes, np.nan)[positions]
        self._rows = pd.DataFrame(
            {
                key: frame[name].to_numpy() if name else default
                for (key, name), default in zip(keys.items(), ("method", "", None), strict=True)
            },
            index=range(len(frame)),
        ).astype({"test": str, "term": str})
        results = self._rows[["test", "term"]].drop_duplicates().to_numpy()
        ((label, count),) = Counter(itertools.starmap(label_of, results)).most_common(1)
        if count > 1:
            raise InputError(f"two results would both be called {label!r}; rename a test or a term")
        has_warned = "warned" in frame and "warned" not in named
        self._rows["warned"] = _numbers(frame["warned"]) > 0 if has_warned else False
        self._axes = [self._axis(frame[name], position) for position, name in enumerate(by)]
        self._shape = [len(axis["coordinates"]) for axis in self._axes]
        codes = [self._rows[position] for position in range(len(by))]
        self._rows["cell"] = np.ravel_multi_index(codes, self._shape) if by else 0
        self._number_replicates(keys["replicate"])

    def _axis(self, values: pd.Series, position: int) -> dict[str, Any]:
        is_numeric = pd.api.types.is_numeric_dtype(values)
        is_ordered = is_numeric or isinstance(values.dtype, pd.CategoricalDtype)
        self._rows[position], levels = pd.factorize(values, sort=is_ordered)
        plain = [v if isinstance(v, int | float) else str(v) for v in levels.tolist()]
        if not isinstance(values.name, str):
            raise InputError(f"the column {values.name!r} is in by, so its name must be text")
        if len({to_text(normalise(level)) for level in plain}) < len(plain):
            raise InputError(f"the column {values.name!r} has one value both as text and otherwise")
        parameters = [{values.name: normalise(level)} for level in plain]
        return {"name": values.name, "coordinates": plain, "parameters": parameters}

    def _number_replicates(self, column: str | None) -> None:
        rows = self._rows
        if column is None:
            rows["replicate"] = rows.groupby(["cell", "test", "term"]).cumcount()
        if (twice := rows.duplicated(["cell", "test", "term", "replicate"])).any():
            first = rows[twice].iloc[0]
            raise InputError(
                f"{first['test']} has the replicate {first['replicate']} twice in one cell; name "
                "every column that tells settings apart in by, and that of coefficients in term"
            )
        rows["replicate"] = pd.factorize(rows["replicate"], sort=True)[0]
        series = rows["cell"].map(_series_of_cells(rows))
        rows["replicate"] = rows["replicate"].groupby(series).rank(method="dense").astype(int) - 1

    def manifest(self, name: str, alpha: Sequence[float], report: Mapping[str, Any]) -> Manifest:
        sizes = (self._rows.groupby("cell")["replicate"].max() + 1).to_dict()
        points = enumerate(itertools.product(*(axis["coordinates"] for axis in self._axes)))
        cells = [digest("imported", point) if i in sizes else EXCLUDED for i, point in points]
        tests = self._rows["test"].unique().tolist()
        recipe = Recipe(name="imported", options={}, code={}, files={}, returns="as named")
        config = {
            "replicates": max(sizes.values()),
            "alpha": list(alpha),
            "generator": {"name": "imported"},
            "methods": {test: {"name": "imported"} for test in tests},
            "report": dict(report),
        }
        return Manifest(
            *(name, "", 0, max(sizes.values()), 1, None, list(alpha), self._axes, recipe),
            recipes=dict.fromkeys(tests, recipe),
            methods={test: digest("imported", test) for test in tests},
            cells=cells,
            config=config,
            versions={},
            limits={cells[index]: size for index, size in sizes.items()},
        )

    def write(self, store: Store, manifest: Manifest) -> None:
        rows, has = self._rows, self._columns_of_terms()
        groups = dict(list(rows.groupby(["cell", "test"], sort=False)))
        for index, key in enumerate(manifest.cells):
            for test, method in manifest.methods.items() if key != EXCLUDED else ():
                part = groups.get((index, test), rows[:0])
                for start in range(0, manifest.most(key), _RECORD):
                    stop = min(start + _RECORD, manifest.most(key))
                    within = part[part["replicate"].between(start, stop - 1)]
                    store.append(
                        key, [self._record(method, within, has.get((index, test), {}), start, stop)]
                    )

    def _columns_of_terms(self) -> dict[tuple[int, str], dict[str, list[str]]]:
        """List, by cell and test, the columns of each term: those not empty in all of its rows.

        A term with no result at all in a cell has its test's columns, and so has failed.
        """
        filled = pd.DataFrame(self._values).notna()
        by_term = filled.groupby([self._rows[key] for key in ("cell", "test", "term")]).any()
        by_test = by_term.groupby(level="test").any()
        whole = {test: filled.columns[has].tolist() for test, has in by_test.iterrows()}
        found: dict[tuple[int, str], dict[str, list[str]]] = {}
        for (cell, test, term), has in zip(by_term.index, by_term.to_numpy(), strict=True):
            own = list(itertools.compress(self._values, has))
            is_result = not set(LEADING).isdisjoint(own)
            found.setdefault((cell, test), {})[term] = own if is_result else whole[test]
        return found

    def _record(
        self, method: str, rows: pd.DataFrame, names: Mapping[str, list[str]], start: int, stop: int
    ) -> Record:
        values: dict[Column, Any] = {}
        for term, own in rows.groupby("term", sort=False):
            for name in names[term] if set(names[term]) - {TRUTH} else ():
                row = values[str(term), name] = not_given(stop - start)
                row[own["replicate"] - start] = self._values[name][own.index]
        is_there = np.isin(np.arange(start, stop), rows["replicate"])
        marked = [
            ("error", "the frame has no row for it", ~is_there),
            *(("error", text, invalid & is_there) for text, invalid in void_invalid(values)),
            (
                "warning",
                "marked as warned",
                np.isin(range(start, stop), rows["replicate"][rows["warned"]]),
            ),
        ]
        notes = [
            Note(
                kind=kind, text=text, traceback="", replicates=(start + np.flatnonzero(at)).tolist()
            )
            for kind, text, at in marked
            if at.any()
        ]
        table = np.array(list(values.values())).reshape(-1, stop - start)
        traits = [("term", term) for term in rows["term"].unique().tolist() if term]
        traits += [(starts_trait([0]), term) for _, term in traits if "." in term]
        traits += [("ignored", name) for name in self._ignored] + sorted(self._labels)
        return Record(method, start, stop, list(values), table, notes, {}, traits)


def _with_plain_terms(
    frame: pd.DataFrame, keys: Mapping[str, str | None]
) -> tuple[pd.DataFrame, Mapping[str, str | None]]:
    """Take the terms out of the tests' names, where `to_frame` has put them in both."""
    test, term = keys["test"], keys["term"]
    if (test, term) != ("test", "term") or not {test, term, *_OURS} <= set(frame.columns):
        return frame, keys
    parts = {}
    for name, value in frame[[test, term]].drop_duplicates().astype(object).to_numpy():
        name = str(name)
        dots = (at for at, letter in enumerate(name) if letter == ".")
        at = next((i for i in dots if value in (name[i + 1 :], from_text(name[i + 1 :]))), None)
        if at is None and not (pd.isna(value) or value == ""):
            return frame, keys
        parts[name] = (name, "") if at is None else (name[:at], name[at + 1 :])
    names = frame[test].astype(str)
    tests, terms = (names.map({name: part[i] for name, part in parts.items()}) for i in (0, 1))
    return frame.assign(test=tests, term=terms), keys


def _series_of_cells(rows: pd.DataFrame) -> dict[int, int]:
    """Group the cells that draw on one series of replicates, which are numbered together.

    So a replicate that one of them lacks does not shift its later pairs. A cell joins the group
    that has most of its replicates; seeds that coincide by chance link nothing.
    """
    owners = np.full(rows["replicate"].max() + 1, -1)
    replicates = rows.groupby("cell")["replicate"].unique()
    series = {}
    for cell, own in sorted(replicates.items(), key=lambda item: -len(item[1])):
        ((owner, count),) = Counter(owners[own].tolist()).most_common(1)
        series[cell] = owner if owner >= 0 and 2 * count > len(own) else cell
        owners[own[owners[own] < 0]] = series[cell]
    return series


def _with_booleans(column: pd.Series) -> pd.Series:
    """Read a column of words such as Yes and No, or TRUE and FALSE, as booleans."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    words = column.astype("string").str.strip()
    meanings = {word: from_text(word) for word in words.dropna().unique()[:_MOST_WORDS]}
    kinds = set(map(type, meanings.values())) - {type(None)}
    if kinds != {bool} or len(meanings) == _MOST_WORDS:
        return column
    return words.map(meanings).astype("boolean")


def _holds_labels(column: pd.Series) -> bool:
    """Tell whether a column is a categorical of strings, or has a few words that recur."""
    if pd.api.types.is_numeric_dtype(column):
        return False
    values = column.dropna()
    if not len(values) or pd.api.types.infer_dtype(values.astype(object)) != "string":
        return False
    if len(distinct := pd.Series(values.unique(), dtype=object)) > MOST_LABELS:
        return False
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    return len(distinct) < len(values) and bool(
        pd.to_numeric(distinct, errors="coerce").isna().all()
    )


def _numbers(column: pd.Series) -> np.ndarray:
    try:
        return column.astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"the column {column.name!r} holds something other than numbers") from None
