"""The ``report:`` block of a study, validated."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from simstudy.config.study import Study
from simstudy.config.suggest import unknown
from simstudy.config.values import to_text
from simstudy.errors import InputError
from simstudy.measures import aims, block
from simstudy.measures.catalogue import MEASURES
from simstudy.measures.grid import Grid, is_absent
from simstudy.measures.targets import truth_value
from simstudy.report.table import NO_VALUE
from simstudy.summarise.cube import TERM, free_name
from simstudy.wording import listed

SECONDS = "seconds"
"""As ``x``, the time of a call, unless a parameter has that name."""
COLUMNS = ("n_missing", "wilson_low", "wilson_high", "size_flag")
# Each plot and the key that it needs. The power plot is that of the rejection rate.
PLOTS = {
    **{"power": None, "size": "null_cell", "qq": "null_cell", "correlation": None},
    **{"zip": "truth", "estimates": None, "lollipop": None, "nested_loop": None},
    **{name: measure.needs for name, measure in MEASURES.items() if name != "rejection_rate"},
}


@dataclass(frozen=True)
class Options:
    """How a report shows what it measures.

    ``measure_axis`` is no key: it is the name by which ``rows`` or ``columns`` places the measures.
    """

    caption: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    tests: Sequence[str] = ()
    where: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    percent: bool = False
    digits: int | None = None
    errors: bool = True
    plots: Sequence[str] | None = None
    x: str | None = None
    panels: Sequence[str] = ()
    log_x: bool = False
    highlight: Sequence[str] = ()
    over: Sequence[str] = ()
    explore: bool | None = None
    measure_axis: str | None = None

    @property
    def parameters(self) -> set[str | None]:
        """The names by which results are laid out or chosen."""
        return {*self.rows, *self.columns, *self.panels, *self.where, self.x}

    def label(self, value: object) -> str:
        if is_absent(value):
            return NO_VALUE
        text = f"{value:.10g}" if isinstance(value, float) else to_text(value)
        return self.labels.get(text, {"alpha": "α", "inf": "∞"}.get(text, text))

    def setting(self, name: str, value: object) -> str:
        return f"{self.label(name)} = {self.label(value)}"


def check_names(grid: Grid) -> None:
    if taken := [name for name in grid.names if name in COLUMNS]:
        raise InputError(f"{taken[0]} is the name of a column of the report; rename the parameter")


def check_block(config: Mapping[str, Any], grid: Grid) -> aims.MeasureOptions:
    """Read a new study's block, and refuse what has no effect. A stored one is only read."""
    aimed, options = read_options(config, grid)
    if aimed.measures:
        given = config["report"]
        plots = [name for name in options.plots or () if name in MEASURES]
        drawn = [request for name in plots for request in aims.read_requests(name, given)]
        aims.refuse_idle_arguments(given, [*aimed.measures, *drawn])
    if problem := baseline_off_grid(aimed, grid):
        raise InputError(f"the report {problem}")
    return aimed


def baseline_off_grid(aimed: aims.MeasureOptions, grid: Grid) -> str | None:
    """Say so if the baseline is a cell that the grid does not have."""
    if not isinstance(aimed.baseline, Mapping):
        return None
    for axis, matches in grid.nulls(aimed.baseline).items():
        if max(matches) < 0:
            values = listed([to_text(value) for value in grid.values(axis)], 10)
            wanted = to_text(dict(aimed.baseline))
            return f"has the baseline {wanted}, which is not on the grid: {axis} is {values}"
    return None


def check_report(study: Study) -> None:
    """Refuse a bad ``report:`` block before any work is done."""
    grid = Grid.of_axes(study.axes)
    check_names(grid)
    aimed = check_block(study.config, grid)
    truths = aimed.truth.values() if isinstance(aimed.truth, Mapping) else [aimed.truth]
    for truth in {truth for truth in truths if isinstance(truth, str)}:
        for cell in study.cells():
            if not cell.is_excluded:
                truth_value(truth, cell)
    null_cell = aimed.null_cell or {}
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
) -> tuple[aims.MeasureOptions, Options]:
    """The block of a resolved config, with ``changes`` replacing its keys."""
    given = {**(config.get("report") or {}), **(changes or {})}
    keys = [key.name for key in fields(Options) if key.name != "measure_axis"]
    for key in given.keys() - {*keys, *aims.KEYS}:
        raise InputError(unknown("key", key, [*keys, *aims.KEYS], "in report"))
    aimed, reader = aims.read_aims(config, grid, changes or {}), _Reader(config, grid)
    options = Options(
        **{k: reader.read(k, v) for k, v in given.items() if k in keys and v is not None}
    )
    if reader.measure_axis in [*options.rows, *options.columns]:
        options = replace(options, measure_axis=reader.measure_axis)
    _check_together(aimed, options, grid)
    # A change of `over` sets the study's own layout aside, where the two disagree.
    stored, placing = config.get("report") or {}, ["rows", "columns", "panels", "x"]
    if given.get("over") != stored.get("over"):
        placing = [key for key in placing if given.get(key) != stored.get(key)]
    _check_over(options, grid, placing)
    return aimed, options


def varied_options(config: Mapping[str, Any]) -> list[str]:
    """The options that methods and steps vary."""
    entries = [*config["methods"].values(), *(config.get("steps") or {}).values()]
    blocks = (entry.get("vary") for entry in entries if isinstance(entry, Mapping))
    return [name for vary in blocks if isinstance(vary, Mapping) for name in vary]


class _Reader(block.BlockReader):
    def __init__(self, config: Mapping[str, Any], grid: Grid) -> None:
        super().__init__(config, grid)
        self.varied = varied_options(config)
        self.dimensions = [
            free_name(name, [*self.varied, *grid.names]) for name in ("alpha", "level", "label")
        ]
        self.measure_axis = free_name("measure", [*self.varied, *grid.names, *self.fixed])
        self.varied += [TERM] * (TERM not in [*self.varied, *grid.names, *self.fixed])

    def read(self, key: str, value: Any) -> Any:
        match key:
            case "caption":
                return block.text(key, value)
            case "labels":
                pairs = block.mapping(key, value).items()
                return {str(name): block.text(f"{key}.{name}", text) for name, text in pairs}
            case "percent" | "errors" | "log_x" | "explore":
                return block.expect(key, value, isinstance(value, bool), "true or false")
            case "digits":
                whole = type(value) is int and 0 <= value <= 12
                return block.expect(key, value, whole, "a whole number from 0 to 12")
            case "plots":
                return [block.one_of(key, "plot", name, PLOTS) for name in block.items(key, value)]
            case "tests" | "highlight":
                return [self.test(key, name) for name in block.items(key, value)]
            case "rows" | "columns":
                others = ["test", self.measure_axis, *self.dimensions, *self.varied]
                return self.varying(key, block.items(key, value), others)
            case "over":
                return self.varying(key, block.items(key, value))
            case "panels":
                return self.varying(key, block.items(key, value), [*self.dimensions, *self.varied])
            case "x":
                times = [SECONDS] * (SECONDS not in self.fixed)
                return next(iter(self.varying(key, [value], [*self.varied, *times])), None)
        return self._where(block.mapping(key, value))

    def _where(self, where: Mapping[str, Any]) -> dict[str, list[Any]]:
        chosen = {
            n: block.items("where", where[n]) for n in self.varying("where", [*where], self.varied)
        }
        for name in chosen.keys() & self.grid.names:
            chosen[name] = [self.grid.find(name, value) for value in chosen[name]]
            valid = self.grid.values(name)
            for value in chosen[name]:
                if value not in valid:
                    known = dict.fromkeys(map(to_text, valid))
                    raise InputError(unknown("value", value, known, f"in report.where.{name}"))
        return chosen


def _check_over(options: Options, grid: Grid, keys: Sequence[str]) -> None:
    for axis in grid.axes:
        grid.averaged(axis, options.over)
    averaged = {part for name in options.over for part in grid.axes.get(name, [name])}
    for key in keys:
        for name in averaged.intersection([options.x] if key == "x" else getattr(options, key)):
            raise InputError(f"report: {name} is averaged over, so it cannot be in {key}")


def _check_together(aimed: aims.MeasureOptions, options: Options, grid: Grid) -> None:
    x = [options.x] if options.x else []
    for keys, names in (
        ("rows and columns", [*options.rows, *options.columns]),
        ("x and panels", [*x, *options.panels]),
    ):
        if twice := block.repeated([part for name in names for part in grid.expand(name)]):
            raise InputError(f"report: {twice[0]} appears twice in {keys}")
    wanted = [(request.name, key) for request in aimed.measures for key in request.needs]
    for name, key in [*wanted, *((name, PLOTS[name]) for name in options.plots or ())]:
        # Whether the generator gives a truth is not known until it has run.
        if key != "truth" and (reason := aimed.lacks(key)):
            raise InputError(f"report: {name} {reason}")
    for name in x * options.log_x:
        if name in grid.names and (not grid.is_numeric(name) or min(grid.values(name)) <= 0):
            raise InputError(f"report: log_x needs every value of {name} to be above 0")
