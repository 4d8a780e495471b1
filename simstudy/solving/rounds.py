"""Run a study at chosen values of one parameter, more of them in each round."""

import os
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simstudy.config.study import Axis, Study
from simstudy.errors import InputError
from simstudy.execute import open_cluster, run_studies
from simstudy.execute.ledger import Ledger
from simstudy.measures.cells import declared_aims
from simstudy.measures.outputs import Output
from simstudy.measures.targets import RATE, TruthResolver
from simstudy.plan import Plan, make_plan
from simstudy.plan.plan import with_other_cells
from simstudy.solving.curve import Points
from simstudy.store.folder import Store
from simstudy.store.history import with_history
from simstudy.summarise.measuring import measure_store
from simstudy.summarise.summary import summarise

if TYPE_CHECKING:
    from distributed import Client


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
    )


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
        self._client, self._stack, self._is_open = client, stack, False
        self._plan: Plan | None = None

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
        targets = TruthResolver(
            replace(declared_aims(manifest), alpha=manifest.alpha), self.outputs
        )
        rates = measure_store(self._store, manifest, targets, [RATE])[RATE]
        shape = len(self.wanted), len(self._values), len(self.outputs), -1
        self._rates: Mapping[str, np.ndarray] = {
            k: array.reshape(shape) for k, array in rates.items()
        }

    def finish(self) -> None:
        """Write the cube of all the points, and list any failures."""
        assert self._plan is not None
        # The last round has just checked these replicates, and the answer rests on them.
        plan = replace(self._plan, study=replace(self._plan.study, verify=False))
        run_studies([(plan, self._store.path)], self._client)

    def replicates(self, cell: int, test: str) -> int:
        row = [output.test for output in self.outputs].index(test)
        return int(
            sum(self._rates[n][cell, :, row].sum() for n in ("n_valid", "n_failed", "n_dropped"))
        )

    def points(self, cell: int, test: str, level: int) -> Points:
        row = [output.test for output in self.outputs].index(test)
        rate, mcse = (self._rates[name][cell, :, row, level] for name in ("value", "mcse"))
        n = self._rates["n_valid"][cell, :, row, 0].astype(float)
        # A reference that the replicates share makes them worth fewer.
        worth = np.divide(rate * (1 - rate), mcse**2, out=n.copy(), where=(rate > 0) & (rate < 1))
        return Points(np.array(self._values, dtype=float)[n > 0], rate[n > 0], worth[n > 0])
