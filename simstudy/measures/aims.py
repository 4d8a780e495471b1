"""Read the keys of a ``report:`` block that change the numbers, and not only their layout."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simstudy.config.expressions import names_in
from simstudy.config.suggest import unknown
from simstudy.config.values import is_number
from simstudy.errors import InputError
from simstudy.measures import block
from simstudy.measures.catalogue import MEANS, MEASURES, Request
from simstudy.measures.grid import Grid
from simstudy.wording import listed

KEYS = ("alpha", "level", "truth", "keep", "baseline", "null_cell", "measures", "metric", "q", "of")
WARNED = "warned"
"""What ``keep`` calls the replicates on which a method warned."""
EXAMPLES = {"null_cell": "{delta: 0}", "baseline": "LABEL", "truth": "0.5"}

_ARGUMENTS = {
    "metric": "mean, median, quantile, sd, min, max and share",
    "q": "quantile",
    "of": "paired_difference",
}

Truth = float | str


@dataclass(frozen=True)
class MeasureOptions:
    """The measures to compute, and the levels, truth, baseline and filter that they use.

    ``null_cell`` is empty when every cell is a null. ``baseline`` is a test or a cell, and ``keep``
    has the range in which each metric must lie. ``measures`` may still lack their metrics.
    ``level`` is the first of ``levels``, or the one at which intervals are being measured.
    With ``n_batches``, estimates also split their errors among that many batches of replicates.
    """

    alpha: Sequence[float]
    level: float = 0.95
    truth: Truth | Mapping[str, Truth] | None = None
    keep: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    baseline: str | Mapping[str, Any] | None = None
    null_cell: Mapping[str, Any] | None = None
    measures: Sequence[Request] = ()
    has_common_streams: bool = False
    levels: Sequence[float] = ()
    n_batches: int = 0

    def lacks(self, key: str | None) -> str | None:
        """Say what must be declared, if the block is without ``key``."""
        if key is None or getattr(self, key) is not None:
            return None
        return f"needs report.{key}, such as `{key}: {EXAMPLES[key]}`"

    def agrees(self, other: "MeasureOptions", request: Request) -> bool:
        """Tell whether a measure is the same under both, at any level that they share."""
        keys = ["keep", *request.needs]
        keys += ["level", "levels", "truth"] if request.subject != "decision" or self.keep else []
        return all(getattr(self, key) == getattr(other, key) for key in keys)


def read_aims(
    config: Mapping[str, Any], grid: Grid, changes: Mapping[str, Any] = {}
) -> MeasureOptions:
    """Read a resolved config's block, with ``changes`` replacing its keys."""
    given = {**(config.get("report") or {}), **changes}
    given = {key: value for key, value in given.items() if value is not None}
    reader, alpha = block.BlockReader(config, grid), given.get("alpha")
    levels = block.proportions("level", given.get("level", 0.95), "a confidence level")
    block.expect("level", levels, bool(levels), "one or more confidence levels")
    aims = MeasureOptions(
        alpha=block.proportions(
            "alpha", config["alpha"] if alpha in (None, []) else alpha, "levels"
        ),
        level=levels[0],
        levels=levels,
        truth=_truth(reader, given.get("truth")),
        keep=_keep(given.get("keep", {})),
        baseline=_baseline(reader, given.get("baseline")),
        null_cell=_null_cell(reader, given.get("null_cell")),
        has_common_streams=bool(config.get("common_random_numbers")),
    )
    entries = block.items("measures", given.get("measures", []))
    return replace(aims, measures=[r for entry in entries for r in read_requests(entry, given)])


def read_requests(entry: Any, given: Mapping[str, Any]) -> list[Request]:
    """Read a measure's name, or a mapping with its arguments, which default to the block's."""
    own = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    for key in own.keys() - {"name", "metric", "q", "of"}:
        raise InputError(unknown("key", key, ("name", "metric", "q", "of"), "in report.measures"))
    arguments = {**given, **own}
    name, of = block.one_of("measures", "measure", own.get("name"), MEASURES), None
    metrics: list[Any] = [
        block.text("metric", metric)
        for metric in block.items("metric", arguments.get("metric") or [])
    ]
    if name == "paired_difference":
        of = arguments.get("of") or ("mean" if metrics else None)
        of = of and block.one_of("of", "mean over replicates", of, MEANS)
    levels: list[Any] = [None]
    if name == "quantile":
        if arguments.get("q") is None:
            raise InputError("quantile needs report.q, such as `q: 0.9`")
        levels = block.proportions("q", arguments["q"], "one or more numbers")
    metrics = metrics if Request(name, of=of).takes_metric else []
    requests = [Request(name, metric, q, of) for metric in metrics or [None] for q in levels]
    refuse_idle_arguments(own, requests)
    return requests


def refuse_idle_arguments(given: Mapping[str, Any], requests: Sequence[Request]) -> None:
    """Refuse a ``metric``, ``q`` or ``of`` that none of these measures takes."""
    for key, users in _ARGUMENTS.items():
        taken = {str(getattr(request, key)) for request in requests}
        values = [] if given.get(key) is None else block.items(key, given[key])
        if idle := [value for value in values if str(value) not in taken]:
            names = listed([*dict.fromkeys(request.name for request in requests)])
            raise InputError(
                f"{key}={idle[0]} has no effect on {names}; it is an argument of {users}, which "
                "`measures` can name"
            )


def _truth(reader: block.BlockReader, value: Any) -> Any:
    if isinstance(value, list | tuple):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        block.expect("truth", value, not block.repeated([*map(str, value)]), "one for each name")
        return {str(name): _one_truth(reader, truth) for name, truth in value.items()}
    return None if value is None else _one_truth(reader, value)


def _one_truth(reader: block.BlockReader, value: Any) -> Truth:
    expected = "a number, or an expression of numeric parameters"
    if not is_number(value):
        block.expect("truth", value, isinstance(value, str), expected)
        known = [*reader.grid.names, *reader.fixed, *reader.derived]
        if names_in(value, known, "in report.truth") == [value] and value not in reader.derived:
            values = reader.grid.values(value) if value in reader.grid.names else []
            is_numeric = any(map(is_number, [*values, reader.fixed.get(value)]))
            block.expect("truth", value, is_numeric, expected)
    return value


def _keep(value: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(value, Mapping):
        value = dict.fromkeys(block.items("keep", value), True)
    ranges = {}
    for name, wanted in value.items():
        low, high = (
            wanted if isinstance(wanted, list | tuple) and len(wanted) == 2 else [wanted] * 2
        )
        ends = -math.inf if low is None else low, math.inf if high is None else high
        sound = all(isinstance(end, int | float) for end in ends) and ends[0] <= ends[1]
        block.expect(f"keep.{name}", wanted, sound, "true, false, a number or [low, high]")
        ranges[block.text("keep", name)] = ends
    return ranges


def _baseline(reader: block.BlockReader, value: Any) -> Any:
    if isinstance(value, Mapping) and value:
        return reader.cell("baseline", value) or None
    return None if value is None else reader.test("baseline", value)


def _null_cell(reader: block.BlockReader, value: Any) -> dict[str, Any] | None:
    if value is None or value == "all":
        return value and {}
    expected = "`all`, or parameters and their null values, such as {delta: 0}"
    block.expect("null_cell", value, isinstance(value, Mapping) and bool(value), expected)
    return reader.cell("null_cell", value)
