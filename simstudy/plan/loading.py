"""Import a study's functions in the driver, and identify them."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.config.study import Study
from simstudy.contract.calling.ambient import ErrorSettings
from simstudy.contract.calling.foreign import ForeignFunction
from simstudy.contract.calling.names import Function, Kind, is_in_r, resolve, roots_of
from simstudy.contract.calling.packing import Packed, pack
from simstudy.contract.calling.workspace import Workspace, import_root
from simstudy.contract.identity.datafiles import DataFile, find_data_files, texts_in
from simstudy.contract.identity.fingerprints import Identity, identify
from simstudy.contract.identity.packages import package_version
from simstudy.contract.identity.source import imported_modules, parsed
from simstudy.contract.identity.values import Unidentified
from simstudy.limits import THREADS, Limits
from simstudy.plan.job import Functions, Job, importing_again, seed_imports, step_name
from simstudy.plan.methods import settle_methods
from simstudy.store.manifest import Code, code_name
from simstudy.wording import listed, say

Uses = dict[tuple[Kind, str], list[Mapping[str, Any]]]
"""Each function that a study names, with all the arguments that it may get."""


class Loaded(NamedTuple):
    """A study whose method entries are settled, with its functions.

    ``random_generators`` has the globals of that kind which each function reaches.
    """

    study: Study
    job: Job
    functions: Functions
    random_generators: dict[str, list[str]]


def load(study: Study, packed: Mapping[str, Packed] | None = None) -> Loaded:
    """Import and identify a study's functions. Their workspace is left active.

    ``packed`` takes the place of ``study.objects``, for a study that has been run before.
    """
    given, folder = study, study.folder.absolute()
    Workspace.deactivate()
    roots = roots_of(_file_names(given), folder)
    objects = dict(packed or {})
    while True:
        # The session may hold an older copy of a module, until its folder is among the roots.
        workspace = Workspace(roots, seed=given.seed)
        study, order = _import(given, workspace)
        if not objects:
            Workspace.deactivate()
            objects = _packed(study)
        workspace.activate()
        roots = [*workspace.roots, *roots_of(_file_names(study), folder)]
        roots += _import_roots(study, objects.values(), workspace)
        if set(roots) == set(workspace.roots):
            break
    if unused := given.steps.keys() - set(map(step_name, study.steps)) - study.steps.keys():
        say(f"{study.name}: no method names the step {listed(sorted(unused))}, so it is not run")
    job = Job(
        key=uuid.uuid4().hex,
        version=package_version("simstudy"),
        seed=study.seed,
        generators=study.generators,
        methods=dict(study.methods),
        steps=dict(study.steps),
        set_parameters=[*{k for part in generator_arguments(study) for k in part}, *study.derive],
        import_order=order,
        folder=folder,
        roots=workspace.roots,
        data=_data_files(study, workspace),
        floats=study.floats,
        objects=objects,
        error_settings=ErrorSettings.current(),
        limits=Limits.of(study.cluster),
    )
    functions = Functions(job, workspace)
    identities = _identities(study, job, functions)
    sources = {path: workspace.read(path) for path in workspace.loaded} | workspace.foreign_files
    job = replace(job, code=_code(identities, job), sources=sources)
    random_generators = {name: found.random_generators for (_, name), found in identities.items()}
    return Loaded(study, job, functions, random_generators)


def uses_in(study: Study) -> Uses:
    uses: Uses = {("generator", name): generator_arguments(study) for name in study.generators}
    methods = list(study.methods.values())
    for call in [
        *methods,
        *(method.score for method in methods if method.score),
        *study.steps.values(),
    ]:
        uses.setdefault(("method", call.name), []).append(call.options)
    return uses


def generator_arguments(study: Study) -> list[Mapping[str, Any]]:
    parts = [
        {key: value for key, value in part.items() if key != "name" or not axis.names_generators}
        for axis in study.axes
        for part in axis.parameters
    ]
    return [study.generator.options, *parts]


def _file_names(study: Study) -> list[str]:
    return [name for _, name in uses_in(study) if name not in study.objects]


def _function(study: Study, name: str, kind: Kind, workspace: Workspace) -> Function:
    if name in study.objects:
        return study.objects[name]
    return resolve(name, kind, study.folder.absolute(), workspace)[0]


def _import(study: Study, workspace: Workspace) -> tuple[Study, list[str]]:
    """Settle the study, and list the functions besides its generators in the order of import."""
    order: dict[str, None] = {}

    def function(name: str) -> Function:
        order[name] = None
        return _function(study, name, "method", workspace)

    seed_imports(study.seed)
    for name in study.generators:
        _function(study, name, "generator", workspace)
    for call in study.methods.values():
        function(call.name)
    settled = settle_methods(study, function)
    for kind, name in uses_in(settled):
        if kind == "method":
            function(name)
    return settled, list(order)


def _packed(study: Study) -> dict[str, Packed]:
    """Pack the objects that the study calls, or passes as arguments."""
    arguments = {name: arguments for (_, name), arguments in uses_in(study).items()}
    used = {*arguments, *texts_in([*arguments.values()])}
    return {t: pack(v, t, arguments.get(t, ())) for t, v in study.objects.items() if t in used}


def _import_roots(study: Study, objects: Iterable[Packed], workspace: Workspace) -> Iterator[Path]:
    """Yield the folder of each module of the user's that the study or its files may import."""
    sources = [name.rpartition(":")[0] for name in _file_names(study) if not is_in_r(name)]
    modules = [source for source in sources if source and not source.endswith(".py")]
    modules += [module for packed in objects for module in packed.imports]
    for path in list(workspace.loaded):
        modules += imported_modules(parsed(workspace.text(path) or ""))
    tops = dict.fromkeys(module.partition(".")[0] for module in modules)
    return filter(None, map(import_root, tops))


def _data_files(study: Study, workspace: Workspace) -> dict[str, DataFile]:
    files: dict[str, DataFile] = {}
    for (kind, name), arguments in uses_in(study).items():
        function = _function(study, name, kind, workspace)
        files |= find_data_files(function, arguments, study.folder.absolute())
    return files


def _identities(study: Study, job: Job, functions: Functions) -> dict[tuple[Kind, str], Identity]:
    """Identify each function. A value that is new at every import counts by the files instead.

    Such a value, as the time or an unseeded draw, would make every run compute everything.
    """
    uses = {
        key: arguments for key, arguments in uses_in(study).items() if key[1] not in job.objects
    }
    identities, has_values = _identified(uses, functions)
    if has_values and (functions.workspace.loaded or functions.workspace.foreign_files):
        with importing_again():
            again, _ = _identified(
                uses, Functions(replace(job, sources=functions.workspace.sources))
            )
            for key, identity in identities.items():
                pairs = [(identity.code, again[key].code)]
                pairs += [(p, again[key].named.get(text, p)) for text, p in identity.named.items()]
                for first, second in pairs:
                    if volatile := [part for part in first if second.get(part) != first[part]]:
                        first |= dict.fromkeys(volatile, functions.workspace.digest())
        functions.workspace.activate()
    live = (key for key in uses_in(study) if key not in uses)
    return identities | {key: job.objects[key[1]].identity for key in live}


def _identified(uses: Uses, functions: Functions) -> tuple[dict[tuple[Kind, str], Identity], bool]:
    """Give the identities, and whether any function reaches a global that is not code."""
    identities, has_values, workspace = {}, False, functions.workspace
    for (kind, name), arguments in uses.items():
        if isinstance(function := functions.loaded[kind, name], ForeignFunction):
            code, named, reaches_values = function.identify(sorted({*texts_in(arguments)}))
            identities[kind, name] = Identity(code, named, [])
            has_values |= reaches_values
            continue
        seed_imports(0)
        try:
            identity, reader = identify(function, name, arguments, workspace)
        except Unidentified:
            identity = Identity({f"python:{name}": workspace.digest()}, {}, [])
        else:
            has_values |= reader.has_values
        identities[kind, name] = identity
    return identities, has_values


def _code(identities: Mapping[tuple[Kind, str], Identity], job: Job) -> Code:
    code: Code = {}
    raising = job.error_settings.raising
    for (kind, name), identity in identities.items():
        code[code_name(kind, name)] = identity.code
        if kind == "generator" and raising:
            code[code_name(kind, name)] = identity.code | {"numpy:seterr": ",".join(raising)}
        if kind == "generator" and (threads := job.limits.threads) > 1:
            code[code_name(kind, name)] = code[code_name(kind, name)] | {THREADS: str(threads)}
        named = {text: parts for text, parts in identity.named.items() if text not in job.data}
        code |= {code_name(kind, name, text): parts for text, parts in named.items()}
    functions = {name for _, name in identities}
    arguments = (text for text in job.objects if text not in functions)
    return code | {code_name("object", text): job.objects[text].identity.code for text in arguments}
