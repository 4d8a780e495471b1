"""Watch how a method's numbers behave over replicates, for signs that they were misread."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from simstudy.contract.outputs.result import LEADING, TRUTH, Column, is_given
from simstudy.measures.outputs import Output
from simstudy.store.cell import Window
from simstudy.store.manifest import Recipe

_ENOUGH = 10
_OFTEN = 0.02


def method_traits(traits: Iterable[tuple[str, str]]) -> list[str]:
    """Spell out the traits that are a whole method's, which each of its outputs carries."""
    return sorted(f"{kind}:{of}" for kind, of in traits if kind in ("ignored", "global state"))


def is_bare(output: Output, recipe: Recipe) -> bool:
    """Tell whether an output is a p-value only because nothing says otherwise."""
    return output.columns == ["pvalue"] and "returns" not in recipe


def _is_split(window: Window) -> bool:
    """Tell whether some replicates have only the main result, and some only others."""
    leading = {column: values for column, values in window.values.items() if column[1] in LEADING}
    main = [values for (output, _), values in leading.items() if not output]
    others = [values for (output, _), values in leading.items() if output]
    if not (main and others):
        return False
    lacks_main, lacks_others = (np.isnan(rows).all(axis=0) for rows in (main, others))
    return bool((lacks_main & ~lacks_others).any() and (lacks_others & ~lacks_main).any())


def _lacking(window: Window) -> Iterator[tuple[str, str]]:
    """Yield the outputs that have an se but no test, or no interval, on some replicate."""
    for (output, name), se in window.values.items():
        if name == "se":
            given = {
                field: is_given(window.values[output, field])
                if (output, field) in window.values
                else np.False_
                for field in LEADING
            }
            if (~np.isnan(se) & ~(given["pvalue"] | given["reject"])).any():
                yield output, "test"
            if (~np.isnan(se) & ~(given["ci_low"] & given["ci_high"])).any():
                yield output, "interval"


class Behaviour:
    """Finds the traits of one method's outputs from its stored numbers.

    `add` takes each window of a cell, `close_cell` ends the cell, and `traits_of` gives the result.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._traits: set[tuple[str, str]] = set()
        self._counts: Counter[str] = Counter()
        self._fractional: set[str] = set()
        self._with_varying_truth: set[str] = set()
        self._reversed: set[str] = set()
        self._lacking: set[tuple[str, str]] = set()
        self._truths: dict[str, set[float]] = defaultdict(set)
        self._ranges: dict[Column, tuple[float, float]] = {}
        self._in_cell = 0

    def add(self, window: Window) -> None:
        self._in_cell += int(np.count_nonzero(window.computed & ~window.failed()))
        self._counts["computed"] += int(np.count_nonzero(window.computed))
        outside = (note for note in window.notes if "is outside [0, 1]" in note["text"])
        self._counts["outside"] += sum(len(note["replicates"]) for note in outside)
        for column, values in window.values.items():
            low, high = self._ranges.get(column, (np.nan, np.nan))
            self._ranges[column] = (
                np.fmin.reduce(values, initial=low),
                np.fmax.reduce(values, initial=high),
            )
            if column[1] == "pvalue" and ((values > 0) & (values < 1)).any():
                self._fractional.add(column[0])
            if (
                column[1] == "ci_low"
                and (values > window.values.get((column[0], "ci_high"), np.inf)).any()
            ):
                self._reversed.add(column[0])
        self._lacking.update(_lacking(window))
        self._counts["split"] += _is_split(window)

    def close_cell(self, traits: set[tuple[str, str]]) -> None:
        ranges, n = self._ranges, self._in_cell
        self._ranges, self._in_cell = {}, 0
        self._traits |= traits
        self._counts["valid"] += n
        self._with_varying_truth |= {
            c[0] for c, (low, high) in ranges.items() if c[1] == TRUTH and low < high
        }
        for (output, name), (low, _) in ranges.items():
            if name == TRUTH and not np.isnan(low) and len(self._truths[output]) < 2:
                self._truths[output].add(float(low))
        if n < _ENOUGH:
            return
        self._counts["cells"] += 1
        if not any(low < high for low, high in ranges.values()):
            self._counts["constant"] += 1
            # A decision, a count or the smallest p-value that a test can give may well repeat.
            self._counts["suspect"] += any(
                0.1 < value < 1 if name == "pvalue" else name == "estimate" and value % 1 > 0
                for (_, name), (value, _) in ranges.items()
            )

    def traits_of(self, output: Output) -> list[str]:
        counts, bare = self._counts, is_bare(output, self._recipe)
        found = {
            "bare": bare,
            "binary": bare and output.name not in self._fractional and counts["valid"] >= _ENOUGH,
            "outside": bare and counts["outside"] > _OFTEN * counts["computed"],
            "constant": counts["suspect"] or 0 < counts["cells"] == counts["constant"],
            "varying truth": output.name in self._with_varying_truth,
            "reversed": output.name in self._reversed,
            "lacks a test": output.decides and (output.name, "test") in self._lacking,
            "lacks an interval": output.has_own_interval
            and (output.name, "interval") in self._lacking,
            "split": counts["split"] and not output.name and "term" in dict(self._traits),
        }
        if len(truths := self._truths[output.name]) == 1 and not found["varying truth"]:
            found[f"truth:{min(truths):.10g}"] = True
        return [trait for trait, holds in found.items() if holds] + method_traits(self._traits)
