"""Random changes to a study.

Each takes a `random.Random` and a study, and returns another study, or None if it does not apply.
The result may be broken, as a user's edit may be: the caller tries it in the plain loop first.
"""

import copy
import re
from dataclasses import replace

from . import switches
from .grammar import HIDDEN_INPUTS
from .program import (
    OPERATORS,
    Entries,
    Name,
    Number,
    Operator,
    Statement,
    Writer,
    literal,
    visible_names,
)
from .study import (
    FOLDER,
    METHODS,
    MOST_REPLICATES,
    PARAMETERS,
    SCALES,
    STEPS,
    TABLES,
    entries_of,
    random_exclusion,
    random_inputs,
    random_method,
    random_step,
    random_truth,
)


def _shuffled(random, items):
    return random.sample(list(items), len(items))


def _replace_token(random, study, kind, replacement):
    """Replace a random token of this class by the tokens ``replacement(token, module)``."""
    places = [
        (row, column)
        for row, statement in enumerate(study.program)
        for column, token in enumerate(statement.tokens)
        if isinstance(token, kind)
    ]
    if not places:
        return None
    row, column = random.choice(places)
    program, statement = list(study.program), study.program[row]
    tokens = list(statement.tokens)
    tokens[column : column + 1] = replacement(tokens[column], statement.module)
    program[row] = statement._replace(tokens=tuple(tokens))
    return replace(study, program=tuple(program))


# Code


def change_constant(random, study):
    def other(number, module):
        return [Number(random.randrange(100) if type(number.value) is int else literal(random))]

    return _replace_token(random, study, Number, other)


def change_operator(random, study):
    return _replace_token(random, study, Operator, lambda *_: [Operator(random.choice(OPERATORS))])


def rewire(random, study):
    def other(name, module):
        names = visible_names(study.program, name.kind, module)
        if name.spelling != "qualified":
            names = [each for each in names if each.module == name.module]
        return [random.choice(names or [name])._replace(spelling=name.spelling)]

    return _replace_token(random, study, Name, other)


def reorder_entries(random, study):
    def other(entries, module):
        return [Entries(tuple(_shuffled(random, entries.pairs)))]

    return _replace_token(random, study, Entries, other)


def move_statement(random, study):
    """Move a statement past a few of its neighbours. Past one, that is a swap."""
    program = list(study.program)
    start = random.randrange(len(program))
    rows = [row for row, other in enumerate(program) if other.module == program[start].module]
    end = rows[(rows.index(start) + random.choice([-3, -2, -1, -1, 1, 1, 2, 3])) % len(rows)]
    program.insert(end, program.pop(start))
    return replace(study, program=tuple(program))


def add_statement(random, study):
    """Add a statement that changes something at import, somewhere after its definition."""
    if not (rows := [row for row, statement in enumerate(study.program) if statement.defines]):
        return None
    row = random.choice(rows)
    writer = Writer(random, study.features, study.program)
    writer.change_at_import(study.program[row].defines)
    added = writer.program[len(study.program) :]
    at = random.randint(row + 1, len(study.program))
    return replace(study, program=(*study.program[:at], *added, *study.program[at:]))


def remove_statement(random, study):
    """Remove a statement that defines nothing, since any other is needed or has no effect."""
    row = random.choice([row for row, other in enumerate(study.program) if not other.defines])
    return replace(study, program=study.program[:row] + study.program[row + 1 :])


def name_another_step(random, study):
    """Let a method, a score or a step name another step in place of one."""
    old, new = random.sample(list(STEPS), 2)
    texts = [repr(statement.tokens) for statement in study.program]
    if not (rows := [row for row, text in enumerate(texts) if old in text and new not in text]):
        return None
    program, row = list(study.program), random.choice(rows)
    tokens = (t.replace(old, new) if isinstance(t, str) else t for t in program[row].tokens)
    program[row] = program[row]._replace(tokens=tuple(tokens))
    return replace(study, program=tuple(program))


def refactor(random, study):
    """Change the code and none of its results, as no constant is negative."""
    return _replace_token(random, study, Number, lambda number, _: ["abs(", number, ")"])


# Data


def edit_file(random, study):
    """Edit a file that an argument names, that is in a named folder, or that is read at import."""
    used = [name for name in study.data if _mentions(study, name.partition("/")[0])]
    if not used:
        return None
    return replace(study, data=study.data | {random.choice(used): f"{literal(random)}\n"})


def edit_folder(random, study):
    """Add, remove or rename a file in the folder."""
    if not _mentions(study, FOLDER):
        return None
    data = dict(study.data)
    inside = [name for name in data if name.startswith(FOLDER)]
    text = f"{literal(random)}\n"
    if len(inside) > 1 and random.random() < 0.6:
        removed = data.pop(random.choice(inside))
        text = random.choice([removed, None])
    if text:
        data[f"{FOLDER}/{random.choice(['', 'more/'])}{random.randrange(10)}.csv"] = text
    return replace(study, data=data)


def edit_hidden_input(random, study):
    variable, file = (text in repr(study.program) for text in HIDDEN_INPUTS)
    if variable and (not file or random.random() < 0.5):
        return replace(study, offset=literal(random))
    data = study.data | {"offset.txt": f"{literal(random)}\n"}
    return replace(study, data=data) if file else None


def _mentions(study, name):
    """Whether the code or the config has a string that is this name, or a path under it."""
    return bool(re.search(rf"'{re.escape(name)}['/]", repr((study.program, study.config))))


# The config


def _config_edit(change):
    """Make an edit of a function that changes a copy of the config in place."""

    def edit(random, study):
        config = copy.deepcopy(study.config)
        change(random, study, config)
        return replace(study, config=config)

    edit.__name__ = change.__name__
    return edit


@_config_edit
def change_replicates(random, study, config):
    config["replicates"] = random.randint(3, MOST_REPLICATES)


@_config_edit
def change_seed(random, study, config):
    config["seed"] = random.randrange(3)


@_config_edit
def change_grid(random, study, config):
    """Give a parameter other values, as an axis or fixed."""
    pool = PARAMETERS | ({"table": TABLES} if "data_files" in study.features else {})
    name = random.choice(list(pool))
    config["generator"].pop(name, None)
    if random.random() < 0.75 or set(config["grid"]) <= {name}:
        config["grid"][name] = random.sample(pool[name], random.randint(1, 2))
    else:
        config["grid"].pop(name, None)
        config["generator"][name] = random.choice(pool[name])
    common = [axis for axis in config.pop("common_random_numbers", []) if axis in config["grid"]]
    if common:
        config["common_random_numbers"] = common


@_config_edit
def toggle_common_random_numbers(random, study, config):
    if not config.pop("common_random_numbers", None):
        config["common_random_numbers"] = [random.choice(list(config["grid"]))]


@_config_edit
def set_method(random, study, config):
    """Add a method, or give a label another function and options."""
    label = random.choice([*METHODS, "extra"])
    config["methods"][label] = random_method(random, study, random.choice(METHODS))


@_config_edit
def set_step(random, study, config):
    if config["steps"]:
        name = random.choice(list(STEPS))
        config["steps"][name] = random_step(random, study, name)


@_config_edit
def toggle_store(random, study, config):
    if config["steps"] and "stored_steps" in switches.FEATURES:
        random.choice(list(config["steps"].values()))["store"] ^= True


@_config_edit
def change_exclusions(random, study, config):
    if "exclusions" in study.features:
        config["exclude"] = [random_exclusion(random, config) for _ in range(random.randrange(3))]


@_config_edit
def change_options(random, study, config):
    entry = random.choice([config["generator"], *config["methods"].values()])
    inputs = random_inputs(random, study.features)
    if entry is config["generator"]:
        entry |= {key: value for key, value in inputs.items() if key not in config["grid"]}
    else:
        entry.pop("vary", None)
        entry |= inputs | {"scale": random.choice(SCALES)}


@_config_edit
def reorder_option(random, study, config):
    """Reorder a mapping among the arguments, in place or in a second copy of its method."""
    entries = [entry for entry in entries_of(config) if "weights" in entry]
    if entries:
        entry = random.choice(entries)
        if entry in config["methods"].values() and random.random() < 0.5:
            entry = config["methods"]["twin"] = copy.deepcopy(entry)
        entry["weights"] = dict(_shuffled(random, entry["weights"].items()))


@_config_edit
def reorder_arguments(random, study, config):
    config["grid"] = dict(_shuffled(random, config["grid"].items()))
    for label, entry in config["methods"].items():
        config["methods"][label] = dict(_shuffled(random, entry.items()))


# Edits after which a finished study has nothing to compute


def add_comment(random, study):
    row = random.randrange(len(study.program))
    remark = random.choice(["\n\n", f"# Tried {literal(random)} here.\n"])
    statement = study.program[row]._replace(tokens=(remark, *study.program[row].tokens))
    return replace(study, program=(*study.program[:row], statement, *study.program[row + 1 :]))


def add_unused_definition(random, study):
    """It does not apply where code looks names up as it runs, and so might reach this one."""
    if any({"strings", "getattr"} & {*statement.features.split()} for statement in study.program):
        return None
    row, name = random.randrange(len(study.program)), f"unused_{random.randrange(1000)}_"
    text = random.choice([f"def {name}(v):\n    return v + 1", f"{name} = {literal(random)}"])
    statement = Statement(study.program[row].module, (text,))
    return replace(study, program=(*study.program[:row], statement, *study.program[row:]))


@_config_edit
def change_report(random, study, config):
    config["report"]["truth"] = literal(random)
    config["alpha"] = [random.choice([0.2, 0.4, 0.6])]


@_config_edit
def set_truth(random, study, config):
    """Give the truth other options, or remove it. Only the truth's own calls are new."""
    if "truths" in study.features:
        config["truth"] = random_truth(random, study)
        if random.random() < 0.2:
            del config["truth"]


@_config_edit
def reorder_study(random, study, config):
    config["steps"] = dict(_shuffled(random, config["steps"].items()))
    config["methods"] = dict(_shuffled(random, config["methods"].items()))
    config["grid"] = {axis: values[::-1] for axis, values in config["grid"].items()}


@_config_edit
def ask_for_less(random, study, config):
    """Drop a method, a value of an axis, some replicates, a method in some cells, or a store."""
    values = random.choice(list(config["grid"].values()))
    match random.randrange(5):
        case 0 if len(config["methods"]) > 1:
            del config["methods"][random.choice(list(config["methods"]))]
        case 1 if len(values) > 1:
            values.pop(random.randrange(len(values)))
        case 2 if "exclusions" in study.features:
            config["exclude"].append(random_exclusion(random, config))
        case 3 if config["steps"]:
            random.choice(list(config["steps"].values()))["store"] = False
        case _:
            config["replicates"] = random.randint(3, config["replicates"])


TOKENS = [change_constant, change_constant, change_operator, rewire]
ORDER = [move_statement, move_statement, move_statement, reorder_entries]
STATEMENTS = [add_statement, remove_statement]
DATA = [edit_file, edit_folder, edit_hidden_input]
DESIGN = [
    *(change_replicates, change_seed, change_grid, change_grid, toggle_common_random_numbers),
    *(set_method, change_options, reorder_option, reorder_option, reorder_arguments),
]
PIPELINE = [
    *(set_step, set_step, toggle_store, toggle_store, name_another_step, set_method),
    *(change_exclusions, set_truth),
]
HARMLESS = [
    *(add_comment, add_unused_definition, change_report),
    *(set_truth, reorder_study, ask_for_less, ask_for_less),
]
