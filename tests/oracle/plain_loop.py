"""The right answer: every replicate of a study from one plain loop, as docs/seeds.md describes.

This file imports nothing from simstudy, and keeps nothing from one call to the next.
"""

import hashlib
import inspect
import itertools
import json
import random
import sys
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import NamedTuple

import numpy as np

STACK = 100
REPEATS = 10


class BrokenStudy(Exception):
    """The study is one that simstudy refuses."""


class Answer(NamedTuple):
    """All that a study computes. A list has None where a function raised an ArithmeticError.

    Attributes
    ----------
    replicates
        For each cell's coordinates and method's label, each replicate's numbers by name.
    outputs
        For each cell's coordinates, stored step's name and its varied options, each replicate's
        output as a list.
    truths
        For each cell's coordinates, the numbers by term from each call of the truth.
    """

    replicates: dict
    outputs: dict
    truths: dict


class Use(NamedTuple):
    """A method or a step with one value of each option that it or its steps vary.

    ``steps`` has a Use for each step that it or its score names.
    """

    name: str
    options: dict
    score: str | None
    steps: dict
    varied: dict


class _FromSource(SourceFileLoader):
    """Compiles a file every time, since cached bytecode may be that of an earlier edit."""

    def get_code(self, fullname):
        return compile(Path(self.path).read_bytes(), self.path, "exec", dont_inherit=True)


@contextmanager
def fresh_imports():
    """Let the current folder's modules be imported as by a new process, and forget them after."""
    files = {path.stem: str(path) for path in Path.cwd().glob("*.py")}

    class Finder:
        @staticmethod
        def find_spec(name, path=None, target=None):
            if name not in files:
                return None
            return spec_from_file_location(name, files[name], loader=_FromSource(name, files[name]))

    displaced = {name: sys.modules.pop(name) for name in files if name in sys.modules}
    sys.meta_path.insert(0, Finder)
    try:
        yield
    finally:
        sys.meta_path.remove(Finder)
        for name in files:
            sys.modules.pop(name, None)
        sys.modules.update(displaced)


def hashed(*values):
    text = json.dumps(values, sort_keys=True, separators=(",", ":"))
    return int(hashlib.blake2b(text.encode(), digest_size=16).hexdigest(), 16)


def as_given(value):
    """A value as a function gets it: a whole float is an integer."""
    if isinstance(value, dict):
        return {key: as_given(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_given(item) for item in value]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return int(value) if is_whole else value


def as_hashed(value):
    """A value as the seeds have it: a data file is its content."""
    if isinstance(value, dict):
        return {key: as_hashed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_hashed(item) for item in value]
    if isinstance(value, str) and Path(value).suffix not in ("", ".log") and Path(value).is_file():
        return "file:" + hashlib.sha256(Path(value).read_bytes()).hexdigest()[:32]
    return value


def seeded(entropy):
    """Seed the global generators for a call, and return its own stream."""
    words = np.random.SeedSequence(entropy, spawn_key=[2**32 - 1]).generate_state(8)
    np.random.seed(words[:4])  # noqa: NPY002
    random.seed(sum(int(word) << 32 * place for place, word in enumerate(words[4:])))
    return np.random.default_rng(entropy)


def cells_of(config):
    """Yield each cell's coordinates, and the generator's parameters there."""
    grid = config.get("grid", {})
    fixed = {key: value for key, value in config["generator"].items() if key != "name"}
    for values in itertools.product(*grid.values()):
        yield values, as_given(fixed | dict(zip(grid, values, strict=True)))


def uses_of(entry, config, model, users=()):
    """Yield a Use for each variant of an entry of ``methods`` or ``steps``."""
    options = as_given(entry)
    name, score, vary = options.pop("name"), options.pop("score", None), options.pop("vary", {})
    options.pop("store", None)
    functions = [_find(model, each) for each in (name, score) if each]
    named = [key for function in functions for key in _named(function, config["steps"])]
    if set(named) & set(users):
        raise BrokenStudy("the steps form a cycle")
    choices = {key: [*uses_of(config["steps"][key], config, model, (*users, key))] for key in named}
    for values in itertools.product(*vary.values()):
        own = dict(zip(vary, values, strict=True))
        for steps in itertools.product(*choices.values()):
            varied = own | {key: value for step in steps for key, value in step.varied.items()}
            if all(step.varied.items() <= varied.items() for step in steps):
                yield Use(
                    name, options | own, score, dict(zip(choices, steps, strict=True)), varied
                )


def plain_loop(config, model):
    """Compute a study whose functions are in the module ``model``, with its data in this folder."""
    for entry in config["steps"].values():
        _find(model, entry["name"])  # Even a step that nothing names must exist.
    methods = [
        (entry, use)
        for entry in config["methods"]
        for use in uses_of(config["methods"][entry], config, model)
    ]
    varied = {"method"}.union(*(use.varied for _, use in methods))
    answer = Answer({}, {}, {})
    for coordinates, parameters in cells_of(config):
        cell = _Cell(config, model, parameters)
        for entry, use in methods:
            values = parameters | use.varied | {"method": entry}
            verdicts = [_holds(text, values, varied) for text in config.get("exclude", [])]
            if not any(verdicts):
                suffix = ",".join(f"{key}={value}" for key, value in use.varied.items())
                label = f"{entry}[{suffix}]" if suffix else entry
                answer.replicates[coordinates, label] = cell.replicates(use)
        for (name, options), outputs in cell.outputs.items():
            if config["steps"][name].get("store"):
                answer.outputs[coordinates, name, options] = outputs
        if "truth" in config:
            answer.truths[coordinates] = _truth_calls(config, model, parameters)
    return answer


class _Cell:
    """One cell's data sets. A step is called anew for each user, so nothing is ever shared.

    ``outputs`` has, by a step's name and varied options, its output on each replicate where a
    method that needs it gave a result.
    """

    def __init__(self, config, model, parameters):
        self.model, self.seed, self.count = model, config["seed"], config["replicates"]
        generator = _find(model, config["generator"]["name"])
        common = config.get("common_random_numbers", [])
        own = {key: value for key, value in parameters.items() if key not in common}
        self.g = hashed(config["generator"]["name"], as_hashed(own))
        self.block = getattr(generator, "vectorized", 0)
        arguments = parameters | _prepared(generator, self.seed, [self.g])
        self.draw = _data_sets(generator, arguments, [self.seed, self.g])
        self.outputs = {}

    def replicates(self, use):
        size = None
        if getattr(_find(self.model, use.name), "vectorized", False):
            size = 1 if use.steps else self.block or STACK
        rows = []
        for first in range(0, self.count, size or 1):
            made = {}
            try:
                inputs = self._inputs(use, first, made)
                outputs = self._call(use, use.name, first, size, inputs)
            except ArithmeticError:
                rows.append(None)
                continue
            for key, output in made.items():
                self.outputs.setdefault(key, [None] * self.count)[first] = output
            if size:
                outputs = [{key: outputs[key][row] for key in outputs} for row in range(size)]
            for row in outputs if size else [outputs]:
                score = use.score and _find(self.model, use.score)
                rows.append(score(row, **_copies(score, inputs)) if score else row)
        return rows[: self.count]

    def _inputs(self, user, replicate, made):
        """Run the steps that a function names. ``made`` gets their outputs, and those behind."""
        inputs = {}
        for name, use in user.steps.items():
            size = 1 if getattr(_find(self.model, use.name), "vectorized", False) else None
            behind = self._inputs(use, replicate, made)
            output = self._call(use, f"{name}={use.name}", replicate, size, behind)
            inputs[name] = output[0] if size else output
            made[name, tuple(use.varied.items())] = inputs[name].tolist()
        return inputs

    def _call(self, use, name_in_seeds, first, size, inputs):
        function, m = _find(self.model, use.name), hashed(name_in_seeds, as_hashed(use.options))
        data, inputs = self.draw(first), _copies(function, inputs)
        if size:
            stack = [self.draw(i) for i in range(first, first + size)]
            data = [np.stack(parts) for parts in zip(*stack, strict=True)]
            inputs = {name: np.stack([output]) for name, output in inputs.items()}
        arguments = use.options | inputs | _prepared(function, self.seed, [self.g, m])
        return _apply(function, data, arguments, [self.seed, self.g, first, m])


def _truth_calls(config, model, cell):
    options = as_given(config["truth"])
    name, repeats = options.pop("name"), options.pop("repeats", None)
    truth, generator = _find(model, name), _find(model, config["generator"]["name"])
    is_random = bool(_named(truth, ["rng"]))
    if repeats and not is_random:
        raise BrokenStudy("repeats has no effect")
    declared = inspect.signature(generator).parameters.values()
    offered = {p.name: p.default for p in declared if p.default is not p.empty} | cell
    parameters = {key: offered[key] for key in _named(truth, offered) if key not in options}
    g, m = hashed("truth", as_hashed(parameters)), hashed(name, as_hashed(options))
    values = [
        _apply(truth, [], parameters | options, [config["seed"], g, i, m])
        for i in range((repeats or REPEATS) if is_random else 1)
    ]
    return [value if isinstance(value, dict) else {"": value} for value in values]


def _holds(condition, values, varied):
    """A condition is false of a method that does not vary an option which it names."""
    code = compile(condition, "exclude", "eval")
    if unknown := set(code.co_names) - {*values, *varied}:
        raise BrokenStudy(f"exclude names {unknown}")
    return set(code.co_names) <= set(values) and eval(code, {}, values)


def _find(model, name):
    return getattr(model, name.rpartition(":")[2])


def _named(function, names):
    return [name for name in inspect.signature(function).parameters if name in names]


def _copies(function, inputs):
    return {name: inputs[name].copy() for name in _named(function, inputs)}


def _prepared(function, seed, hashes):
    if not hasattr(function, "prepare"):
        return {}
    return {"prepared": function.prepare(seeded([seed, hashed("prepare", hashes)]))}


def _data_sets(generator, arguments, entropy):
    """Make a function that gives a copy of one cell's data set by its number."""
    block, made = getattr(generator, "vectorized", 0), {}

    def draw(replicate):
        call, row = divmod(replicate, block or 1)
        if call not in made:
            extra = {"size": block} if block else {}
            if _named(generator, ["replicate"]):
                extra["replicate"] = np.arange(block) + call * block if block else call
            made[call] = generator(seeded([*entropy, call]), **extra, **arguments)
        return [np.copy(part[row] if block else part)[()] for part in made[call]]

    return draw


def _apply(function, data, arguments, entropy):
    rng = seeded(entropy)
    return function(*data, **dict.fromkeys(_named(function, ["rng"]), rng), **arguments)
