"""Give every cell and method the key under which its replicates are stored."""

import platform
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from simstudy.config.floats import as_written
from simstudy.config.study import Call, Cell, Study
from simstudy.contract.calling.functions import Step
from simstudy.contract.calling.names import Kind
from simstudy.contract.identity.datafiles import texts_in
from simstudy.contract.identity.packages import is_python_package, package_version
from simstudy.contract.identity.values import Fingerprint
from simstudy.contract.seeding.streams import digest
from simstudy.plan.exclusions import absent_methods
from simstudy.plan.job import Functions, Job, step_name
from simstudy.plan.loading import generator_arguments
from simstudy.store.manifest import EXCLUDED, FORMAT_VERSION, Manifest, Recipe, code_name

_RECORDED = ("simstudy", "numpy", "scipy", "numba", "dask", "distributed", "xarray", "zarr")


class Keys:
    """Makes keys from ``job.code`` and ``job.floats``, which may be those of an earlier run.

    Every format's key begins as the same digest of the names, the code and the arguments. From
    format 3 it also has what `_beyond_values` finds in the arguments.
    """

    def __init__(self, job: Job, functions: Functions, format_version: int) -> None:
        self._job, self._functions, self._format = job, functions, format_version
        self._steps: dict[str, str] = {}
        self._generators = {
            name: digest(job.seed, functions.name_of(name), job.code[code_name("generator", name)])
            for name in job.generators
        }

    def of_cell(self, cell: Cell) -> str:
        if cell.is_excluded:
            return EXCLUDED
        parts = [self._generators[cell.generator], self._functions.identified(cell)]
        parts += [cell.common] if cell.common else []
        if self._format >= 3:
            parts.append(self._beyond_values("generator", Call(cell.generator, cell)))
        return digest(*parts)

    def of_method(self, label: str) -> str:
        return self._of_call(self._job.methods[label], self._functions.methods[label])

    def of_step(self, label: str) -> str:
        if label not in self._steps:
            own = self._of_call(self._job.steps[label], self._functions.steps[label])
            self._steps[label] = digest(step_name(label), own)
        return self._steps[label]

    def _of_call(self, call: Call, function: Step) -> str:
        functions = self._functions
        parts = [
            functions.name_of(call.name),
            self.code_of(call),
            functions.identified(call.options),
        ]
        if call.score:
            parts += [functions.name_of(call.score.name), functions.identified(call.score.options)]
        elif call.returns:
            parts.append(call.returns)
        if self._format >= 3:
            parts += [self._beyond_values("method", c) for c in (call, call.score) if c]
            # Options that land in **kwargs arrive there as a mapping, in their order.
            rest = [name for name in call.options if name not in function.signature.keywords]
            parts.append(rest if function.takes_floats else [])
        return digest(*parts, *map(self.of_step, call.all_inputs))

    def code_of(self, method: Call) -> Fingerprint:
        """Give the fingerprint of a method together with its score."""
        own = self._job.code[code_name("method", method.name)]
        code = own | (
            self._job.code[code_name("method", method.score.name)] if method.score else {}
        )
        # A method and its score may be different objects of one name, as two lambdas are.
        return code | {p: digest(text, code[p]) for p, text in own.items() if text != code[p]}

    def named_by(self, kind: Kind, name: str, arguments: Any) -> dict[str, Fingerprint]:
        """Give the fingerprint of what each text among these arguments names or stands for."""
        code, found = self._job.code, {}
        for text in texts_in(arguments):
            if parts := code.get(code_name("object", text)) or code.get(
                code_name(kind, name, text)
            ):
                found[text] = parts
            elif text in self._job.objects:
                found[text] = self._job.objects[text].identity.code
        return found

    def _beyond_values(self, kind: Kind, call: Call) -> list[Any]:
        """Give what the arguments name, the order of their mappings, and which are floats."""
        owner = "generator" if kind == "generator" else call.name
        written = as_written(self._job.floats, owner, call.options)
        return [
            sorted(map(digest, self.named_by(kind, call.name, call.options).values())),
            {name: order for name, value in written.items() if (order := [*_orders(value)])},
            {name: repr(v) for name, v in written.items() if v is not call.options[name]},
        ]


def _orders(value: Any) -> Iterator[list[str]]:
    """Yield the keys of each mapping inside a plain value, in their order."""
    if isinstance(value, Mapping):
        yield list(value)
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _orders(item)


def manifest_of(
    study: Study,
    cells: list[Cell],
    job: Job,
    functions: Functions,
    format_version: int = FORMAT_VERSION,
) -> Manifest:
    """Describe a study for its folder, with the keys that it has in this format."""
    keys = Keys(job, functions, format_version)

    def recipe(call: Call, code: Fingerprint, uses: list[tuple[Kind, str, Any]]) -> Recipe:
        texts = list(texts_in([arguments for _, _, arguments in uses]))
        files = {text: job.data[text].digest for text in texts if text in job.data}
        for use in uses:
            files |= {text: digest(parts) for text, parts in keys.named_by(*use).items()}
        return Recipe(name=call.name, options=dict(call.options), code=code, files=files)

    def method_recipe(call: Call) -> Recipe:
        calls = [call, call.score] if call.score else [call]
        found = recipe(call, keys.code_of(call), [("method", c.name, c.options) for c in calls])
        if call.score:
            found["score"] = {"name": call.score.name, **call.score.options}
        elif call.returns:
            found["returns"] = call.returns
        if call.deterministic is not None:
            found["deterministic"] = call.deterministic
        if call.all_inputs:
            found["inputs"] = dict(call.inputs)
            found["score_inputs"] = dict(call.score.inputs if call.score else {})
        if call.is_stored:
            found["store"] = True
        return found

    names, arguments = study.generators, generator_arguments(study)
    code = {k: v for name in names for k, v in job.code[code_name("generator", name)].items()}
    cell_keys = list(map(keys.of_cell, cells))
    absent = absent_methods(study, cells)
    packages = {part for parts in job.code.values() for part in parts if is_python_package(part)}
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
        generator=recipe(study.generator, code, [("generator", n, arguments) for n in names]),
        recipes={label: method_recipe(call) for label, call in study.methods.items()},
        methods={label: keys.of_method(label) for label in study.methods},
        cells=cell_keys,
        config=dict(study.config),
        versions={"python": platform.python_version(), **versions, **functions.foreign_versions()},
        design={
            "derive": dict(study.derive),
            "exclude": [*study.exclude],
            "common": [*study.common],
        },
        limits={key: n for key, n in zip(cell_keys, study.limits, strict=False) if key != EXCLUDED},
        varied={label: dict(entry) for label, entry in study.varied.items()},
        objects=list(job.objects),
        steps={label: method_recipe(call) for label, call in study.steps.items()},
        step_keys={label: keys.of_step(label) for label in study.steps},
        absent={key: labels for key, labels in zip(cell_keys, absent, strict=True) if labels},
        roots=list(map(str, job.roots)),
        code=job.code,
        floats=job.floats,
        format_version=format_version,
    )
