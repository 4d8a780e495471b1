"""Run a study at chosen values of one parameter, more of them in each round."""

import itertools
import math
import os
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simstudy.config.floats import as_written, with_floats_throughout
from simstudy.config.study import Axis, Study
from simstudy.errors import InputError
from simstudy.execute import open_cluster, run_studies
from simstudy.execute.ledger import Ledger
from simstudy.measures.catalogue import Request
from simstudy.measures.cells import declared_aims
from simstudy.measures.outputs import Output
from simstudy.measures.targets import TruthResolver
from simstudy.plan import Plan, make_plan
from simstudy.plan.exclusions import excludes_method
from simstudy.plan.plan import with_other_cells
from simstudy.solving.curve import Array, Estimates, Points
from simstudy.store.folder import Store
from simstudy.store.history import with_history
from simstudy.summarise.measuring import measure_store
from simstudy.summarise.summary import summarise

if TYPE_CHECKING:
    from distributed import Client

_LEFT_OUT = ("n_failed", "n_dropped")


class Curve(NamedTuple):
    """A cell of the other axes, a test, and the α, level or label if the measure has one."""

    cell: int
    test: str
    level: float | str | None


def check_solvable(study: Study, name: str) -> None:
    """Refuse a parameter that cannot vary on its own."""
    if name in study.derive:
        raise InputError(f"{name} is derived; solve for a parameter that it is derived from")
    for axis in study.axes:
        if axis.names != [axis.name] and name in (axis.name, *axis.names):
            raise InputError(f"{name} belongs to the linked axis {axis.name}; take it out of that")


def without_parameter(study: Study, name: str) -> Study:
    """Take a parameter's axis out of the grid, so that the rounds can give it their values."""
    return replace(
        study,
        axes=tuple(axis for axis in study.axes if axis.name != name),
        # The fit takes its points to be independent.
        common=tuple(other for other in study.common if other != name),
        target_mcse=None,
        floats=with_floats_throughout(study.floats, _floats_that_follow(study, name)),
    )


def _floats_that_follow(study: Study, name: str) -> list[str]:
    """Those of the parameter and the derived ones that are floats in every cell."""
    cells = [as_written(study.floats, "generator", cell) for cell in study.cells()]
    return [key for key in (name, *study.derive) if all(type(c.get(key)) is float for c in cells)]


class Rounds:
    """An ordinary run whose last axis is the parameter, and whose cells have their own replicates.

    ``wanted`` has those at each value, for each cell of the other axes. The cluster starts when a
    round first lacks something, and ``stack`` closes it.
    """

    def __init__(
        self,
        study: Study,
        parameter: str,
        folder: str | os.PathLike[str],
        client: "Client | None",
        stack: ExitStack,
    ) -> None:
        self.wanted: list[Counter[float]] = [Counter() for _ in range(study.n_cells)]
        self.outputs: list[Output] = []
        self._study, self._parameter, self._store = study, parameter, Store(folder)
        self._parts = list(itertools.product(*(axis.parameters for axis in study.axes)))
        self._client, self._stack, self._is_open = client, stack, False
        self._plan: Plan | None = None

    @property
    def methods(self) -> list[str]:
        """The methods' labels, once a round has run."""
        return list(self._manifest.methods)

    def allows(self, cell: int, method: str | None, value: float) -> bool:
        """Whether ``exclude`` leaves this value to a cell of the other axes, and to a method."""
        found = self._study.cell([*self._parts[cell], {self._parameter: value}])
        if method is None or self._plan is None:
            return not found.is_excluded
        return not excludes_method(self._plan.study, found, method)

    def _next_study(self) -> Study:
        study, name = self._study, self._parameter
        self._values = values = sorted({value for cell in self.wanted for value in cell})
        limits = [cell[value] for cell in self.wanted for value in values]
        report = {k: v for k, v in (study.config.get("report") or {}).items() if k != "where"}
        config = {
            **study.config,
            "generator": {k: v for k, v in study.config["generator"].items() if k != name},
            "grid": {
                **{k: v for k, v in study.config.get("grid", {}).items() if k != name},
                name: values,
            },
            **{"replicates": max(limits), "target_mcse": None, "report": report},
        }
        axis = Axis(name, values, [{name: value} for value in values])
        return replace(
            study, axes=(*study.axes, axis), limits=limits, replicates=max(limits), config=config
        )

    def run(self) -> None:
        study = self._next_study()
        self._plan = with_other_cells(self._plan, study) if self._plan else make_plan(study)
        manifest = with_history(self._plan.manifest, self._store.previous_manifest())
        if not self._is_open and Ledger(self._plan.with_manifest(manifest), self._store).remaining:
            self._client = self._stack.enter_context(open_cluster(study.cluster, self._client))
            self._is_open = True
        run_studies([(self._plan, self._store.path)], self._client, is_interim=True)
        manifest = self._store.manifest()
        self.outputs = summarise(self._store, manifest).outputs
        self.targets = TruthResolver(
            replace(declared_aims(manifest), alpha=manifest.alpha), self.outputs
        )
        self._manifest = manifest
        names = np.atleast_1d((study.config.get("report") or {}).get("tests") or []).tolist()
        self.targets.chosen = [
            output.test
            for output in self.outputs
            if not names or any(output.is_selected_by(str(name)) for name in names)
        ]

    def measure(self, request: Request) -> None:
        """Compute the measure that `points` and `at` then give."""
        found = measure_store(self._store, self._manifest, self.targets, [request])[request]
        _, levels = self.targets.dimension(request) or (None, [None])
        self.levels = list(levels)
        shape = len(self.wanted), len(self._values), len(self.outputs), -1
        self._measured = {name: array.reshape(shape) for name, array in found.items()}

    def finish(self) -> None:
        """Write the cube of all the points, and list any failures."""
        assert self._plan is not None
        # The last round has just checked these replicates, and the answer rests on them.
        plan = replace(self._plan, study=replace(self._plan.study, verify=False))
        run_studies([(plan, self._store.path)], self._client)

    def _along(self, curve: Curve, name: str) -> Array:
        row = [output.test for output in self.outputs].index(curve.test)
        level = self.levels.index(curve.level) if name in ("value", "mcse") else 0
        return self._measured[name][curve.cell, :, row, level].astype(float)

    def replicates(self, curve: Curve) -> int:
        return int(sum(self._along(curve, name).sum() for name in ("n_valid", *_LEFT_OUT)))

    def points(self, curve: Curve, is_rate: bool) -> Points:
        value, mcse, n = (self._along(curve, name) for name in ("value", "mcse", "n_valid"))
        x, is_known = np.array(self._values, dtype=float), (n > 0) & np.isfinite(value)
        if not is_rate:
            return Estimates(x, value, n, mcse).take(is_known & np.isfinite(mcse))
        # A reference that the replicates share makes them worth fewer.
        varies = (value > 0) & (value < 1) & (mcse > 0)
        worth = np.divide(value * (1 - value), mcse**2, out=n, where=varies)
        return Points(x, value, worth).take(is_known)

    def at(self, curve: Curve, value: float) -> tuple[float, float, float]:
        """The measure at one value, its error, and the share of replicates that it leaves out."""
        if value not in self._values:
            return math.nan, math.nan, math.nan
        measured, mcse, n, *lost = (
            self._along(curve, name)[self._values.index(value)]
            for name in ("value", "mcse", "n_valid", *_LEFT_OUT)
        )
        return measured, mcse, sum(lost) / (n + sum(lost))

    def is_discrete(self, curve: Curve, request: Request, value: float) -> bool:
        """Whether the replicates at this value fail to show that a rate's source is continuous.

        They show it if its p-values, or else its estimates or limits, have hardly any ties.
        """
        output = next(output for output in self.outputs if output.test == curve.test)
        is_own_test = request.subject == "decision" and "pvalue" in output.columns
        sources = ["pvalue"] if is_own_test else ["ci_low", "ci_high", "estimate", "statistic"]
        columns = [(output.name, name) for name in sources if name in output.columns]
        index = curve.cell * len(self._values) + self._values.index(value)
        stored = self._store.cell(self._manifest.cells[index])
        method, stop = self._manifest.methods[output.method], self.wanted[curve.cell][value]
        for column in stored.read(method, 0, stop, columns).values.values():
            # Truncation and underflow make ties in continuous values too.
            inner = column[np.isfinite(column) & (column != 0) & (column != 1)]
            if len(inner) > 10 and len(np.unique(inner.astype(np.float32))) > 0.98 * len(inner):
                return False
        return True
