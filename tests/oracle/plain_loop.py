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

import numpy as np

STACK = 100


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


def methods_of(config):
    """Yield each method's label, name, options and score."""
    for label, entry in config["methods"].items():
        options = as_given(entry)
        name, score, vary = options.pop("name"), options.pop("score", None), options.pop("vary", {})
        for values in itertools.product(*vary.values()):
            varied = dict(zip(vary, values, strict=True))
            suffix = ",".join(f"{key}={value}" for key, value in varied.items())
            yield f"{label}[{suffix}]" if vary else label, name, options | varied, score


def plain_loop(config, model):
    """Compute a study whose functions are in the module ``model``, with its data in this folder.

    Returns
    -------
    dict
        For each cell's coordinates and method's label, a list with each replicate's numbers by
        name, or None where the method raised an ArithmeticError.
    """

    def find(name):
        return getattr(model, name.rpartition(":")[2])

    seed, count = config["seed"], config["replicates"]
    generator = find(config["generator"]["name"])
    block = getattr(generator, "vectorized", 0)
    common = config.get("common_random_numbers", [])
    results = {}
    for coordinates, parameters in cells_of(config):
        own = {key: value for key, value in parameters.items() if key not in common}
        g = hashed(config["generator"]["name"], as_hashed(own))
        draw = _data_sets(generator, parameters | _prepared(generator, seed, [g]), [seed, g])
        for label, name, options, score in methods_of(config):
            method, m = find(name), hashed(name, as_hashed(options))
            arguments = options | _prepared(method, seed, [g, m])
            size = (block or STACK) if getattr(method, "vectorized", False) else None
            rows = []
            for first in range(0, count, size or 1):
                data = draw(first)
                if size:
                    stack = [draw(i) for i in range(first, first + size)]
                    data = [np.stack(parts) for parts in zip(*stack, strict=True)]
                outputs = _apply(method, data, arguments, [seed, g, first, m], size)
                rows += [find(score)(row) if score and row else row for row in outputs]
            results[coordinates, label] = rows[:count]
    return results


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
            size = {"size": block} if block else {}
            made[call] = generator(seeded([*entropy, call]), **size, **arguments)
        return [np.copy(part[row] if block else part)[()] for part in made[call]]

    return draw


def _apply(method, data, arguments, entropy, size):
    rng = seeded(entropy)
    stream = {"rng": rng} if "rng" in inspect.signature(method).parameters else {}
    try:
        output = method(*data, **stream, **arguments)
    except ArithmeticError:
        return [None]
    return [{key: output[key][row] for key in output} for row in range(size)] if size else [output]
