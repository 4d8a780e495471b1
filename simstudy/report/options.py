"""The ``report:`` block of a study, validated."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from simstudy.config.study import Study
from simstudy.config.suggest import unknown
from simstudy.config.values import is_number, to_text
from simstudy.errors import InputError
from simstudy.report.grid import Grid


@dataclass(frozen=True)
class Measure:
    """How a measure is shown, and the key of the block that it needs."""

    title: str
    needs: str | None = None
    is_share: bool = True


MEASURES = {
    "rejection_rate": Measure("Rejection rate"),
    "adjusted_power": Measure("Size-adjusted power", "null_cell"),
    "paired_difference": Measure("Difference in rejection rate", "baseline"),
    "bias": Measure("Bias", "truth", is_share=False),
    "empirical_se": Measure("Empirical standard error", is_share=False),
    "rmse": Measure("Root mean squared error", "truth", is_share=False),
    "coverage": Measure("Coverage", "truth"),
}
COLUMNS = ("n_missing", "wilson_low", "wilson_high", "size_flag")
# Each plot and the key that it needs. The power plot is that of the rejection rate.
PLOTS = {"power": None, "size": "null_cell", "qq": "null_cell", "correlation": None} | {
    name: measure.needs for name, measure in MEASURES.items() if name != "rejection_rate"
}


@dataclass(frozen=True)
class Options:
    """What a report shows. ``null_cell`` is empty when every cell is a null."""

    caption: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    tests: Sequence[str] = ()
    where: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    alpha: Sequence[float] = ()
    measures: Sequence[str] = ()
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    percent: bool = False
    digits: int | None = None
    errors: bool = True
    null_cell: Mapping[str, Any] | None = None
    baseline: str | None = None
    truth: float | str | Mapping[str, float | str] | None = None
    plots: Sequence[str] | None = None
    x: str | None = None
    panels: Sequence[str] = ()
    log_x: bool = False
    highlight: Sequence[str] = ()

    def label(self, value: object) -> str:
        text = f"{value:.10g}" if isinstance(value, float) else to_text(value)
        return self.labels.get(text, {"alpha": "α", "inf": "∞"}.get(text, text))

    def setting(self, name: str, value: object) -> str:
        return f"{self.label(name)} = {self.label(value)}"

    def lacks(self, key: str | None) -> str | None:
        """Say what must be declared, if the block is without ``key``."""
        if key is None or getattr(self, key) is not None:
            return None
        example = {"null_cell": "{delta: 0}", "baseline": "LABEL", "truth": "0.5"}[key]
        return f"needs report.{key}, such as `{key}: {example}`"


def check_report(study: Study) -> None:
    """Refuse a bad ``report:`` block before any work is done."""
    grid = Grid.of_study(study)
    if taken := [name for name in grid.names if name in COLUMNS]:
        raise InputError(f"{taken[0]} is the name of a column of the report; rename the parameter")
    null_cell = read_options(study.config, grid).null_cell or {}
    for axis, matches in grid.nulls(null_cell).items():
        if max(matches) < 0:
            problem = "is not on the grid, so the report will have no sizes"
        elif -1 in matches:
            problem = (
                f"matches no null to {grid.values(axis)[matches.index(-1)]}, which will have no "
                "size-adjusted power; name every parameter in which the null differs"
            )
        else:
            continue
        warnings.warn(f"report.null_cell {to_text(dict(null_cell))} {problem}", stacklevel=2)


def read_options(
    config: Mapping[str, Any], grid: Grid, changes: Mapping[str, Any] | None = None
) -> Options:
    """The block of a resolved config, with ``changes`` replacing its keys."""
    block = {**(config.get("report") or {}), **(changes or {})}
    keys = [key.name for key in fields(Options)]
    reader = _Reader(config, grid)
    values = {}
    for key, value in block.items():
        if key not in keys:
            raise InputError(unknown("key", key, keys, "in report"))
        if value is not None:
            values[key] = reader.read(key, value)
    options = Options(**values)
    _check_together(options, grid)
    return options


def is_output(test: str, name: str) -> bool:
    """Whether ``name`` is this test, or the method that it comes from."""
    return test == name or test.startswith(name + ".")


class _Reader:
    def __init__(self, config: Mapping[str, Any], grid: Grid) -> None:
        self.grid = grid
        self.methods = list(config["methods"])
        # An override can fix what was an axis. The block still holds, for what is left.
        self.fixed = {key: value for key, value in config["generator"].items() if key != "name"}

    def read(self, key: str, value: Any) -> Any:
        match key:
            case "caption":
                return _text(key, value)
            case "labels":
                return {str(k): _text(f"{key}.{k}", v) for k, v in _mapping(key, value).items()}
            case "percent" | "errors" | "log_x":
                return _expect(key, value, isinstance(value, bool), "true or false")
            case "digits":
                whole = type(value) is int and 0 <= value <= 12
                return _expect(key, value, whole, "a whole number from 0 to 12")
            case "alpha":
                levels = _list(key, value)
                inside = all(is_number(level) and 0 < level < 1 for level in levels)
                return _expect(key, levels, inside, "levels between 0 and 1 (exclusive)")
            case "measures" | "plots":
                valid = MEASURES if key == "measures" else PLOTS
                return [_one_of(key, key[:-1], name, valid) for name in _list(key, value)]
            case "tests" | "highlight":
                return [self._test(key, name) for name in _list(key, value)]
            case "baseline":
                return self._test(key, value)
            case "rows" | "columns":
                return self._varying(key, _list(key, value), ["test", "alpha"])
            case "panels":
                return self._varying(key, _list(key, value), ["alpha"])
            case "x":
                return next(iter(self._varying(key, [value])), None)
            case "where":
                return self._where(_mapping(key, value))
            case "null_cell":
                return self._null_cell(value)
        if isinstance(value, Mapping):
            return {self._test(key, test): self._truth(truth) for test, truth in value.items()}
        return self._truth(value)

    def _test(self, key: str, value: Any) -> str:
        # A method's outputs are not known until it has run.
        name = _text(key, value)
        if any(is_output(name, method) for method in self.methods):
            return name
        raise InputError(unknown("method", name, self.methods, f"in report.{key}"))

    def _varying(self, key: str, names: Sequence[Any], others: Sequence[str] = ()) -> list[str]:
        valid = [*self.grid.names, *others]
        names = [_one_of(key, "parameter", name, [*valid, *self.fixed]) for name in names]
        return [name for name in names if name in valid]

    def _where(self, where: Mapping[str, Any]) -> dict[str, list[Any]]:
        chosen = {
            name: [self.grid.find(name, value) for value in _list("where", where[name])]
            for name in self._varying("where", [*where])
        }
        for name, values in chosen.items():
            valid = self.grid.values(name)
            for value in values:
                if value not in valid:
                    listed = dict.fromkeys(map(to_text, valid))
                    raise InputError(unknown("value", value, listed, f"in report.where.{name}"))
        return chosen

    def _null_cell(self, value: Any) -> dict[str, Any] | None:
        if value == "all":
            return {}
        expected = "`all`, or parameters and their null values, such as {delta: 0}"
        _expect("null_cell", value, isinstance(value, Mapping) and bool(value), expected)
        varying = self._varying("null_cell", [*value])
        if any(self.fixed[name] != value[name] for name in value if name not in varying):
            return None
        return {name: self.grid.find(name, value[name]) for name in varying}

    def _truth(self, value: Any) -> float | str:
        if is_number(value):
            return value
        expected = "a number, or the name of a numeric parameter"
        _expect("truth", value, isinstance(value, str), expected)
        if self._varying("truth", [value]):
            return _expect("truth", value, self.grid.is_numeric(value), expected)
        return _expect("truth", self.fixed[value], is_number(self.fixed[value]), expected)


def _check_together(options: Options, grid: Grid) -> None:
    x = [options.x] if options.x else []
    for keys, names in (
        ("rows and columns", [*options.rows, *options.columns]),
        ("x and panels", [*x, *options.panels]),
    ):
        if twice := _repeated([part for name in names for part in grid.expand(name)]):
            raise InputError(f"report: {twice[0]} appears twice in {keys}")
    wanted = {name: MEASURES[name].needs for name in options.measures}
    for name, key in (wanted | {name: PLOTS[name] for name in options.plots or ()}).items():
        if reason := options.lacks(key):
            raise InputError(f"report: {name} {reason}")
    for name in x * options.log_x:
        if not grid.is_numeric(name) or min(grid.values(name)) <= 0:
            raise InputError(f"report: log_x needs every value of {name} to be above 0")


def _repeated(items: Sequence[Any]) -> list[Any]:
    return [item for position, item in enumerate(items) if item in items[:position]]


def _expect(key: str, value: Any, holds: bool, expected: str) -> Any:
    if not holds:
        raise InputError(f"report.{key} must be {expected}, not {to_text(value)}")
    return value


def _text(key: str, value: Any) -> str:
    return str(_expect(key, value, isinstance(value, str) or is_number(value), "text"))


def _mapping(key: str, value: Any) -> Mapping[str, Any]:
    return _expect(key, value, isinstance(value, Mapping), "a mapping")


def _list(key: str, value: Any) -> list[Any]:
    items = list(value) if isinstance(value, list | tuple) else [value]
    return _expect(key, items, not _repeated(items), "a list with no repeats")


def _one_of(key: str, what: str, name: Any, valid: Collection[str]) -> str:
    if _text(key, name) not in valid:
        raise InputError(unknown(what, name, valid, f"in report.{key}"))
    return name
