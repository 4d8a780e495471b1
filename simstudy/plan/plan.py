"""Check a study against its code, and give every cell and method its key."""

import platform
import uuid
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from simstudy.config.study import Call, Cell, Study
from simstudy.contract.calling.names import Function, Kind, resolve, roots_of
from simstudy.contract.calling.packing import pack
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.datafiles import DataFile, find_data_files, texts_in
from simstudy.contract.identity.fingerprints import CodeReader, package_version
from simstudy.contract.seeding import global_state
from simstudy.contract.seeding.streams import digest
from simstudy.errors import InputError
from simstudy.plan.job import Functions, Job
from simstudy.plan.methods import settle_methods
from simstudy.store.manifest import EXCLUDED, Manifest, Recipe

_IMPORTING = ContextVar("importing", default=False)
_RECORDED = ("simstudy", "numpy", "scipy", "numba", "dask", "distributed", "xarray", "zarr")


@dataclass(frozen=True)
class Plan:
    """A study that is fit to run. ``cells`` has the generator's parameters, in the grid's order."""

    study: Study
    cells: list[Cell]
    manifest: Manifest
    job: Job
    functions: Functions


@global_state.restored()
def make_plan(study: Study) -> Plan:
    """Import a study's functions, check its arguments and cells, and fingerprint it.

    Raises
    ------
    InputError
        If the study names something that does not exist, or has a cell that its generator refuses.
    """
    folder = study.folder.absolute()
    if _IMPORTING.get():
        raise InputError('it runs a study when imported; put that under if __name__ == "__main__"')
    token = _IMPORTING.set(True)
    try:
        objects = pack(study.objects)
        study, varied, workspace = _import(study, folder)
        job = Job(
            key=uuid.uuid4().hex,
            version=package_version("simstudy"),
            seed=study.seed,
            generators=study.generators,
            methods=dict(study.methods),
            folder=folder,
            roots=workspace.roots,
            data=_data_files(study, folder, workspace),
            objects=objects,
        )
        functions = Functions(job, workspace)
        cells = list(study.cells())
        _check_arguments(study, cells, functions)
        _check_streams(study, cells, functions)
        job = replace(job, code=functions.fingerprints(), sources=_sources(functions))
        manifest = replace(manifest_of(study, cells, job, functions), varied=varied)
        _check_cells(cells, manifest, functions)
    finally:
        _IMPORTING.reset(token)
        Workspace.deactivate()
    labels = {key: label for label, key in manifest.methods.items()}
    return Plan(study, cells, manifest, replace(job, labels=labels), functions)


def with_other_cells(plan: Plan, study: Study) -> Plan:
    """Plan a study that differs from a planned one only in its cells, with the same functions."""
    study, cells = replace(study, methods=plan.study.methods, score=None), list(study.cells())
    manifest = replace(
        manifest_of(study, cells, plan.job, plan.functions), varied=plan.manifest.varied
    )
    plan.functions.workspace.activate()
    try:
        _check_cells(cells, manifest, plan.functions)
    finally:
        Workspace.deactivate()
    return replace(plan, study=study, cells=cells, manifest=manifest)


def _calls(study: Study) -> Iterator[tuple[Kind, str, list[Mapping[str, Any]]]]:
    """Each function that a study names, with the arguments that it may get."""
    for name in study.generators:
        yield "generator", name, _generator_arguments(study)
    for method in study.methods.values():
        for call in filter(None, (method, method.score)):
            yield "method", call.name, [call.options]


def _load(study: Study, name: str, kind: Kind, workspace: Workspace) -> Function:
    if name in study.objects:
        return study.objects[name]
    return resolve(name, kind, study.folder.absolute(), workspace)[0]


def _import(study: Study, folder: Path) -> tuple[Study, dict[str, Any], Workspace]:
    """Cover all the user's code that is reached, of which this session may hold an older copy."""

    def named() -> list[tuple[Kind, str]]:
        return [(kind, name) for kind, name, _ in _calls(study) if name not in study.objects]

    def widened(workspace: Workspace, roots: list[Path]) -> Workspace:
        wider = Workspace([*workspace.roots, *roots])
        return workspace if set(wider.roots) == set(workspace.roots) else wider

    first = Workspace(roots_of([name for _, name in named()], folder))
    study, varied = settle_methods(study, lambda name: _load(study, name, "method", first))
    workspace = widened(first, roots_of([name for _, name in named()], folder))
    modules = [resolve(name, kind, folder, workspace)[1] for kind, name in named()]
    return study, varied, widened(workspace, [*CodeReader(workspace).own_files(modules).values()])


def _generator_arguments(study: Study) -> list[Mapping[str, Any]]:
    parts = [
        {key: value for key, value in part.items() if key != "name" or not axis.names_generators}
        for axis in study.axes
        for part in axis.parameters
    ]
    return [study.generator.options, *parts]


def _data_files(study: Study, folder: Path, workspace: Workspace) -> dict[str, DataFile]:
    files: dict[str, DataFile] = {}
    for kind, name, arguments in _calls(study):
        files |= find_data_files(_load(study, name, kind, workspace), arguments, folder)
    return files


def _check_arguments(study: Study, cells: list[Cell], functions: Functions) -> None:
    given = dict.fromkeys((cell.generator, *cell) for cell in cells if not cell.is_excluded)
    for name, *arguments in given:
        functions.generators[name].check_arguments(arguments, f"the generator {name}")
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


def _sources(functions: Functions) -> dict[Path, bytes]:
    """Read the user's files: those that imports name, and any loaded by a computed name."""
    workspace = functions.workspace
    files = CodeReader(workspace).own_files(list(functions.modules.values()))
    return {path: workspace.read(path) for path in [*files, *workspace.loaded]}


def code_name(key: tuple[str, str]) -> str:
    return " ".join(key)


def manifest_of(study: Study, cells: list[Cell], job: Job, functions: Functions) -> Manifest:
    """Make the keys from ``job.code``, which may be that of an earlier day."""

    def recipe(call: Call, named: list[tuple[Kind, str]], arguments: Any) -> Recipe:
        texts = list(texts_in(arguments))
        files = {text: job.data[text].digest for text in texts if text in job.data}
        files |= {text: digest(job.objects[text].code) for text in texts if text in job.objects}
        code = {part: text for key in named for part, text in job.code[key].items()}
        return Recipe(name=call.name, options=dict(call.options), code=code, files=files)

    def method_recipe(call: Call) -> Recipe:
        calls = [call, call.score] if call.score else [call]
        found = recipe(call, [("method", c.name) for c in calls], [c.options for c in calls])
        if call.score:
            # A method and its score may be different objects of one name, as two lambdas are.
            own, code = job.code["method", call.name], found["code"]
            code |= {p: digest(text, code[p]) for p, text in own.items() if text != code[p]}
            found["score"] = {"name": call.score.name, **call.score.options}
        elif call.returns:
            found["returns"] = call.returns
        return found

    def method_key(call: Call, found: Recipe) -> str:
        reading: list[Any] = [found["returns"]] if "returns" in found else []
        if call.score:
            reading = [functions.name_of(call.score.name), functions.identified(call.score.options)]
        options = functions.identified(call.options)
        return digest(functions.name_of(call.name), found["code"], options, *reading)

    def cell_key(cell: Cell) -> str:
        common = [cell.common] if cell.common else []
        return digest(shared[cell.generator], functions.identified(cell), *common)

    generators: list[tuple[Kind, str]] = [("generator", name) for name in study.generators]
    generator = recipe(study.generator, generators, _generator_arguments(study))
    recipes = {label: method_recipe(call) for label, call in study.methods.items()}
    shared = {
        name: digest(study.seed, functions.name_of(name), job.code[kind, name])
        for kind, name in generators
    }
    keys = [EXCLUDED if cell.is_excluded else cell_key(cell) for cell in cells]
    packages = {part for parts in job.code.values() for part in parts if ":" not in part}
    versions = {name: package_version(name) for name in sorted({*_RECORDED, *packages})}
    return Manifest(
        name=study.name,
        folder=str(job.folder),
        seed=study.seed,
        replicates=study.replicates,
        min_replicates=study.min_replicates,
        target_mcse=study.target_mcse,
        alpha=list(study.alpha),
        axes=[asdict(axis) for axis in study.axes],
        generator=generator,
        recipes=recipes,
        methods={label: method_key(study.methods[label], r) for label, r in recipes.items()},
        cells=keys,
        config=dict(study.config),
        versions={"python": platform.python_version(), **versions},
        design={
            "derive": dict(study.derive),
            "exclude": [*study.exclude],
            "common": [*study.common],
        },
        limits={key: n for key, n in zip(keys, study.limits, strict=False) if key != EXCLUDED},
        objects=list(study.objects),
        code={code_name(key): code for key, code in job.code.items()},
    )


def _check_cells(cells: list[Cell], manifest: Manifest, functions: Functions) -> None:
    for cell, name in zip(cells, manifest.cell_names(), strict=True):
        try:
            if not cell.is_excluded:
                functions.generators[cell.generator].check(functions.located(cell))
        except Exception as error:
            cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            where = f"the cell {name}" if name else "its parameters"
            raise InputError(f"the generator {cell.generator} refuses {where}: {cause}") from error
