"""Check a study against its code, and give every cell and method its key."""

import platform
import uuid
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from simstudy.config.study import Call, Study
from simstudy.contract.datafiles import DataFile, find_data_files, texts_in
from simstudy.contract.fingerprints import CodeReader, package_version
from simstudy.contract.names import Kind, resolve, roots_of
from simstudy.contract.seeds import digest
from simstudy.contract.workspace import Workspace
from simstudy.errors import InputError
from simstudy.plan.job import Functions, Job
from simstudy.store.manifest import Manifest, Recipe

_IMPORTING = ContextVar("importing", default=False)
_RECORDED = ("simstudy", "numpy", "scipy", "numba", "dask", "distributed", "xarray", "zarr")


@dataclass(frozen=True)
class Plan:
    """A study that is fit to run. ``cells`` has the generator's parameters, in the grid's order."""

    study: Study
    cells: list[Mapping[str, Any]]
    manifest: Manifest
    job: Job
    functions: Functions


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
        workspace = _workspace(study, folder)
        job = Job(
            key=uuid.uuid4().hex,
            version=package_version("simstudy"),
            seed=study.seed,
            generator=study.generator.name,
            methods=dict(study.methods),
            folder=folder,
            roots=workspace.roots,
            data=_data_files(study, folder, workspace),
        )
        functions = Functions(job, workspace)
        _check_arguments(study, functions)
        job = replace(job, code=functions.fingerprints(), sources=_sources(functions))
        cells = list(study.cells())
        manifest = _manifest(study, cells, job, functions)
        _check_cells(cells, manifest, functions)
    finally:
        _IMPORTING.reset(token)
        Workspace.deactivate()
    labels = {key: label for label, key in manifest.methods.items()}
    return Plan(study, cells, manifest, replace(job, labels=labels), functions)


def _workspace(study: Study, folder: Path) -> Workspace:
    """Cover all the user's code that is reached, of which this session may hold an older copy."""
    names = [call.name for call in study.methods.values()]
    workspace = Workspace(roots_of([study.generator.name, *names], folder))
    modules = [resolve(study.generator.name, "generator", folder, workspace)[1]]
    modules += [resolve(name, "method", folder, workspace)[1] for name in names]
    wider = Workspace([*workspace.roots, *CodeReader(workspace).own_files(modules).values()])
    return workspace if wider.roots == workspace.roots else wider


def _generator_arguments(study: Study) -> list[Mapping[str, Any]]:
    return [study.generator.options, *(part for axis in study.axes for part in axis.parameters)]


def _data_files(study: Study, folder: Path, workspace: Workspace) -> dict[str, DataFile]:
    generator, _ = resolve(study.generator.name, "generator", folder, workspace)
    files = find_data_files(generator, _generator_arguments(study), folder)
    for call in study.methods.values():
        method, _ = resolve(call.name, "method", folder, workspace)
        files |= find_data_files(method, [call.options], folder)
    return files


def _check_arguments(study: Study, functions: Functions) -> None:
    given = list(dict.fromkeys(name for part in _generator_arguments(study) for name in part))
    functions.generator.check_arguments(given, f"the generator {study.generator.name}")
    for label, method in functions.methods.items():
        method.check_arguments(f"the method {label} ({study.methods[label].name})")


def _sources(functions: Functions) -> dict[Path, bytes]:
    """Read the user's files: those that imports name, and any loaded by a computed name."""
    workspace = functions.workspace
    files = CodeReader(workspace).own_files(list(functions.modules.values()))
    return {path: workspace.read(path) for path in [*files, *workspace.loaded]}


def _manifest(
    study: Study, cells: list[Mapping[str, Any]], job: Job, functions: Functions
) -> Manifest:
    def recipe(kind: Kind, call: Call, arguments: Any) -> Recipe:
        files = {text: job.data[text].digest for text in texts_in(arguments) if text in job.data}
        code = job.code[kind, call.name]
        return Recipe(name=call.name, options=dict(call.options), code=code, files=files)

    generator = recipe("generator", study.generator, _generator_arguments(study))
    recipes = {label: recipe("method", c, c.options) for label, c in study.methods.items()}
    shared = digest(study.seed, generator["name"], generator["code"])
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
        methods={
            label: digest(r["name"], r["code"], functions.identified(r["options"]))
            for label, r in recipes.items()
        },
        cells=[digest(shared, functions.identified(parameters)) for parameters in cells],
        config=dict(study.config),
        versions={"python": platform.python_version(), **versions},
    )


def _check_cells(cells: list[Mapping[str, Any]], manifest: Manifest, functions: Functions) -> None:
    for parameters, name in zip(cells, manifest.cell_names(), strict=True):
        try:
            functions.generator.check(functions.located(parameters))
        except Exception as error:
            cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            where = f"the cell {name}" if name else "its parameters"
            raise InputError(
                f"the generator {manifest.generator['name']} refuses {where}: {cause}"
            ) from error
