"""Check a study against its code, and give it its keys."""

import uuid
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np

from simstudy.config.study import Cell, Study
from simstudy.contract.calling.packing import Packed
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.seeding import global_state
from simstudy.contract.seeding.streams import digest
from simstudy.errors import InputError
from simstudy.plan.job import Functions, Job
from simstudy.plan.keys import manifest_of
from simstudy.plan.loading import load
from simstudy.plan.truths import truth_study
from simstudy.store.manifest import Manifest, TruthKeys
from simstudy.store.truths import TRUTH_LABEL

_IMPORTING = ContextVar("importing", default=False)


@dataclass(frozen=True)
class Plan:
    """A study that is fit to run.

    ``cells`` has the generator's parameters, in the grid's order. ``random_generators`` names the
    globals of that kind which each function reaches. ``truth`` is the plan that computes its truth.
    """

    study: Study
    cells: list[Cell]
    manifest: Manifest
    job: Job
    functions: Functions
    random_generators: Mapping[str, list[str]]
    truth: "Plan | None" = None

    def with_manifest(self, manifest: Manifest) -> "Plan":
        """Give the plan with another manifest, in which the methods may have other keys."""
        labels = {key: label for label, key in manifest.methods.items()}
        job = self.job
        if labels != job.labels:
            job = replace(job, labels=labels, key=uuid.uuid4().hex)
        return replace(self, manifest=manifest, job=job)


@global_state.restored()
def make_plan(study: Study, packed: Mapping[str, Packed] | None = None) -> Plan:
    """Import a study's functions, check its arguments and cells, and fingerprint it.

    Raises
    ------
    InputError
        If the study names something that does not exist, or has a cell that its generator refuses.
    """
    if _IMPORTING.get():
        raise InputError('it runs a study when imported; put that under if __name__ == "__main__"')
    token = _IMPORTING.set(True)
    try:
        # What the study's files set at import travels with the job, and must not stay here.
        with np.errstate(**np.geterr()):
            study, job, functions, random_generators = load(study, packed)
            cells = list(study.cells())
            _check_arguments(study, cells, functions)
            _check_streams(study, cells, functions)
            manifest = manifest_of(study, cells, job, functions)
            _check_cells(cells, manifest, functions)
    finally:
        _IMPORTING.reset(token)
        Workspace.deactivate()
    plan = Plan(study, cells, manifest, job, functions, random_generators)
    return _with_truth(plan.with_manifest(manifest))


def with_other_cells(plan: Plan, study: Study) -> Plan:
    """Plan a study that differs from a planned one only in its cells, with the same functions."""
    settled = {name: getattr(plan.study, name) for name in ("methods", "steps", "varied")}
    study, cells = replace(study, score=None, is_settled=True, **settled), list(study.cells())
    manifest = manifest_of(study, cells, plan.job, plan.functions)
    plan.functions.workspace.activate()
    try:
        _check_cells(cells, manifest, plan.functions)
    finally:
        Workspace.deactivate()
    return _with_truth(replace(plan, study=study, cells=cells).with_manifest(manifest))


def _with_truth(plan: Plan) -> Plan:
    if plan.study.truth is None:
        return plan
    try:
        with global_state.restored():
            study, positions = truth_study(plan.study, plan.cells, plan.functions)
    finally:
        Workspace.deactivate()
    truth = make_plan(study)
    pairs = zip(plan.manifest.cells, positions, strict=True)
    keys = TruthKeys(
        cells={key: truth.manifest.cells[position] for key, position in pairs if position >= 0},
        method=truth.manifest.methods[TRUTH_LABEL],
        repeats=study.replicates,
    )
    return replace(plan, manifest=replace(plan.manifest, truth=keys), truth=truth)


def _check_arguments(study: Study, cells: list[Cell], functions: Functions) -> None:
    given = dict.fromkeys((cell.generator, *cell) for cell in cells if not cell.is_excluded)
    for name, *arguments in given:
        functions.generators[name].check_arguments(arguments, f"the generator {name}")
    for label, step in functions.steps.items():
        step.check_arguments(f"the step {label} ({study.steps[label].name})")
    for label, method in functions.methods.items():
        call = study.methods[label]
        method.check_arguments(f"the method {label} ({call.name})")
        if method.score and call.score:
            method.score.check_arguments(f"the score {call.score.name}")


def _check_streams(study: Study, cells: list[Cell], functions: Functions) -> None:
    """Refuse different generators that their seeds cannot tell apart."""
    names = study.generators
    if "name" in study.common or len(set(map(functions.name_of, names))) == len(names):
        return
    first: dict[str, str] = {}
    for cell in (cell for cell in cells if not cell.is_excluded):
        seed = digest(functions.name_of(cell.generator), functions.identified(cell))
        if (other := first.setdefault(seed, cell.generator)) != cell.generator:
            raise InputError(
                f"the generators {other} and {cell.generator} would share their random numbers; "
                "give them different names, or list their axis in common_random_numbers"
            )


def _check_cells(cells: list[Cell], manifest: Manifest, functions: Functions) -> None:
    for cell, name in zip(cells, manifest.cell_names(), strict=True):
        try:
            if not cell.is_excluded and functions.generators[cell.generator].checks:
                functions.generators[cell.generator].check(functions.arguments(cell))
        except Exception as error:
            cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            where = f"the cell {name}" if name else "its parameters"
            raise InputError(f"the generator {cell.generator} refuses {where}: {cause}") from error
