"""A made-up study: its program, data and config, and how a user would run it."""

import copy
import functools
import importlib
import json
import linecache
import sys
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

import pytest

from . import grammar, switches
from .plain_loop import fresh_imports, plain_loop
from .program import Writer, literal, sources

METHODS = ("first", "second", "third")
MOST_REPLICATES = 12
# Whole floats must mean the integers, as sizes and in the seeds.
PARAMETERS = {"n": [2, 3.0, 5], "shift": [0, 0.5, 1.0, -0.25]}
SCALES = [1, 2.0, 0.5, -1.5]
TABLES = ["a.csv", "tables/b.csv"]
FOLDER = "sets"
# The functions that each step may have, and their option. Only "merged" names another step.
STEPS = {
    "upstream": (["stage", "restage"], "tilt"),
    "sibling": (["stage", "restage"], "tilt"),
    "merged": (["combine"], "lift"),
}


@dataclass(frozen=True)
class Study:
    """One version of a study.

    ``style`` is "files" for study.yaml and model.py, "module" for a dict with the functions of an
    imported model.py, and "notebook" for one with functions that no file holds. ``data`` has the
    text of each data file, and ``offset`` is the value of a variable of the environment.
    """

    style: str
    features: frozenset
    program: tuple
    data: dict
    offset: float
    config: dict

    def files(self):
        """The text of every file. Outside the style "files", study.yaml is only for a reader."""
        config = "".join(f"{key}: {json.dumps(value)}\n" for key, value in self.config.items())
        return {**sources(self.program, self.features), **self.data, "study.yaml": config}

    def with_config(self, **keys):
        return replace(self, config=self.config | keys)

    def name_of(self, function):
        return f"{'typed_in' if self.style == 'notebook' else 'model.py'}:{function}"

    @contextmanager
    def opened(self, folder):
        """Save the study in a folder, and work there."""
        files = {folder / name: text for name, text in self.files().items()}
        for path in (folder / FOLDER).rglob("*.csv"):
            if path not in files:
                path.unlink()
        for path, text in files.items():
            if not path.exists() or path.read_text() != text:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text)
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            patch.setenv("ORACLE_OFFSET", str(self.offset))
            yield

    def right_answer(self, scratch):
        """The results of the plain loop, for which the study is saved in ``scratch``."""
        with self.opened(scratch), fresh_imports():
            model = importlib.import_module("model")
            if self.style != "files":
                _empty_caches()
            return plain_loop(self.config, model)

    @contextmanager
    def in_python(self):
        """Give the opened study as a dict of live objects, as a new Python process would have."""
        linecache.clearcache()
        with fresh_imports():
            if self.style == "module":
                yield _with_objects(self.config, importlib.import_module("model"))
                return
            model = sys.modules["typed_in"] = ModuleType("typed_in")
            try:
                exec(compile(Path("model.py").read_text(), "<cell>", "exec"), vars(model))
                yield _with_objects(self.config, model)
            finally:
                del sys.modules["typed_in"]


def entries_of(config):
    """The entry of every function but the score."""
    truth = [config["truth"]] if "truth" in config else []
    return [config["generator"], *config["methods"].values(), *config["steps"].values(), *truth]


def _empty_caches():
    """A study in Python runs copies of its functions, whose caches start empty (docs/python.md)."""
    for name in ("model", "lib", "plugins"):
        for value in vars(sys.modules[name]).values() if name in sys.modules else ():
            if hasattr(value, "cache_clear"):
                value.cache_clear()


def _with_objects(config, model):
    config = copy.deepcopy(config)
    for entry in entries_of(config):
        for key in {"name", "score"} & entry.keys():
            entry[key] = getattr(model, entry[key].rpartition(":")[2])
    # A partial has seeds of its own, so it stands only for a method that draws nothing.
    for entry in config["methods"].values():
        function = entry["name"]
        draws = {"random", "rng"} & {*function.__code__.co_names, *function.__code__.co_varnames}
        is_plain = not vars(function) and "score" not in entry
        if is_plain and not draws and "weights" in entry:
            entry["name"] = functools.partial(function, weights=entry.pop("weights"))
    return config


def made_up(random):
    """Make a random study, which has a random half of the features. It may not work."""
    styles = ["files"] * 3 * ("files" in switches.FEATURES)
    style = random.choice(styles + ["module", "notebook"] * ("python" in switches.FEATURES))
    features = {feature for feature in sorted(switches.FEATURES) if random.random() < 0.5}
    if style != "files":
        # Workers could not import the module.
        features.discard("late_imports")
    names = ["start.txt", "offset.txt", *TABLES, f"{FOLDER}/1.csv", f"{FOLDER}/more/2.csv"]
    data = {name: f"{literal(random)}\n" for name in names}
    study = Study(style, frozenset(features), _program(random, features), data, 0.5, {})
    axes = random.sample(list(PARAMETERS), random.choice([1, 1, 2]))
    config = {
        "seed": random.choice([0, 1, 2**40 + 3]),
        "replicates": random.randint(4, MOST_REPLICATES),
        "cluster": "serial",
        "alpha": [0.4],
        "generator": {"name": study.name_of("generate"), **random_inputs(random, features)},
        "grid": {axis: random.sample(PARAMETERS[axis], random.randint(1, 2)) for axis in axes},
        "steps": {name: random_step(random, study, name) for name in STEPS if "steps" in features},
        "methods": {name: random_method(random, study, name) for name in METHODS},
        "report": {"truth": 0.5, "measures": ["bias"]},
    }
    if "truths" in features:
        config["truth"] = random_truth(random, study)
    if "exclusions" in features:
        config["exclude"] = [random_exclusion(random, config)]
    return replace(study, config=config if switches.VERIFY else config | {"verify": False})


def random_inputs(random, features):
    """Arguments that any generator or method of a made-up study takes."""
    offered = {
        "option_order": {"weights": {key: literal(random) for key in random.sample("abc", 3)}},
        "data_files": {"table": random.choice(TABLES)},
        "folders": {"folder": FOLDER},
    }
    chosen = [part for key, part in offered.items() if key in features and random.random() < 0.4]
    return {key: value for part in chosen for key, value in part.items()}


def random_method(random, study, function):
    """An entry of ``methods`` for this function."""
    entry = {"name": study.name_of(function), **random_inputs(random, study.features)}
    scaling = [{}, {}, {"scale": random.choice(SCALES)}, {"vary": {"scale": SCALES[1:3]}}]
    is_scored = "scores" in study.features and random.random() < 0.3
    return entry | random.choice(scaling) | ({"score": study.name_of("score")} if is_scored else {})


def random_step(random, study, name):
    """An entry of ``steps``. Two steps may not vary one option, so "sibling" varies none."""
    functions, option = STEPS[name]
    entry = {"name": study.name_of(random.choice(functions))}
    entry |= random_inputs(random, study.features)
    scaling = [{}, {option: random.choice(SCALES)}, {"vary": {option: SCALES[1:3]}}]
    is_stored = "stored_steps" in switches.FEATURES and random.random() < 0.5
    return entry | random.choice(scaling[: 2 if name == "sibling" else 3]) | {"store": is_stored}


def random_truth(random, study):
    """The entry ``truth``. With ``repeats`` it is broken unless the function draws from rng."""
    entry = {"name": study.name_of("estimand"), **random_inputs(random, study.features)}
    entry |= random.choice([{}, {"scale": random.choice(SCALES)}])
    return entry | random.choice([{}, {"repeats": random.randint(2, 4)}])


def random_exclusion(random, config):
    """A condition that leaves one method out of some cells, or some of its variants."""
    axis = random.choice(list(config["grid"]))
    entries = [*config["methods"].values(), *config["steps"].values()]
    varied = [f"{option} > 1" for entry in entries for option in entry.get("vary", {})]
    where = f"{axis} == {random.choice(config['grid'][axis])!r}"
    parts = random.choice([[where], [where], varied[:1], [where, *varied[-1:]]])
    return " and ".join([f"method == {random.choice(list(config['methods']))!r}", *parts])


def _program(random, features):
    def sometimes(feature, chance=0.3):
        return feature in features and random.random() < chance

    def global_draws():
        draws = random.choice(["np.random.normal()", "random.random()"])
        return draws if sometimes("global_draws") else "0"

    def common():
        return {
            "hidden": random.choice(grammar.HIDDEN_INPUTS) if sometimes("hidden_inputs") else "0",
            "is_prepared": sometimes("preparations"),
        }

    def named_steps(chance):
        is_user = sometimes("steps", chance)
        return random.sample(list(STEPS), random.choice([1, 1, 2])) if is_user else []

    def of_data():
        is_vectorized = sometimes("vectorized", 0.4 if block else 0.05)
        return {
            "draws": random.choice(["rng.normal(size=np.shape(u))", global_draws()]),
            "is_vectorized": is_vectorized,
            "fails": not is_vectorized and sometimes("failures"),
            **common(),
        }

    writer, block = Writer(random, features), 5 * sometimes("vectorized", 0.5)
    text = grammar.generator(
        draws=global_draws(), is_numbered="numbered" in features, block=block, **common()
    )
    # An edit that reaches the generator recomputes everything, so it has little code.
    writer.write(text, depth=1)
    if "steps" in features:
        for name in STEPS["upstream"][0]:
            writer.write(grammar.step(name, "tilt", steps=[], **of_data()), depth=1)
        behind = random.choice([["upstream"], ["upstream"], ["sibling", "upstream"]])
        writer.write(grammar.step("combine", "lift", steps=behind, **of_data()), depth=1)
    for name in METHODS:
        writer.write(grammar.method(name, steps=named_steps(0.7), **of_data()))
    if "scores" in features:
        writer.write(grammar.score(steps=named_steps(0.5), draws=global_draws()), depth=1)
    if "truths" in features:
        text = grammar.truth(
            parameters=random.sample(list(PARAMETERS), random.randint(0, 2)),
            draws=random.choice([f"rng.normal() + {global_draws()}"] * 3 + ["0.5"]),
            hidden=common()["hidden"],
            has_terms=random.random() < 0.3,
        )
        writer.write(text, depth=1)
    return tuple(writer.program)
