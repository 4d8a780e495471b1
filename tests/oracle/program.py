"""A random program in up to three modules, and its source.

A program is a tuple of statements. Each is a tuple of tokens: fixed text, and the numbers,
operators and names that an edit may change.
"""

import re
from typing import NamedTuple

from . import grammar

OPERATORS = ("+", "-", "*")
_DEPTH = 3


class Number(NamedTuple):
    value: float | int


class Operator(NamedTuple):
    symbol: str


class Entries(NamedTuple):
    pairs: tuple[tuple[str, float], ...]


class Name(NamedTuple):
    """``spelling`` is "qualified" by the module where that is needed, "bare" or "serial"."""

    kind: str
    serial: int
    module: str
    spelling: str = "qualified"


class Statement(NamedTuple):
    module: str
    tokens: tuple
    features: str = ""
    defines: Name | None = None


def literal(random):
    return round(random.uniform(0.3, 1.9), 2)


def visible_names(program, kind, module):
    """The names of one kind that a statement in this module can use."""
    names = (statement.defines for statement in program if statement.defines)
    return [name for name in names if name.kind == kind and name.module in (module, "lib")]


def sources(program, features):
    """The text of each module, by its file's name."""
    others = ["lib", "plugins"] if "plugins" in features else ["lib"]
    others = others if "second_module" in features else []
    texts = {module: [grammar.PREAMBLE] for module in ["model", *others]}
    texts["model"] += [*(f"import {module}" for module in others), grammar.MODEL_PREAMBLE]
    if "plugins" in texts:
        texts["plugins"].append("import lib")
    for statement in program:
        text = "".join(_spelt(token, statement.module) for token in statement.tokens)
        texts[statement.module].append(text + "\n")
    return {f"{module}.py": "\n".join(parts) for module, parts in texts.items()}


def _spelt(token, module):
    match token:
        case Number(value):
            return repr(value)
        case Operator(symbol):
            return symbol
        case Entries(pairs):
            return repr(dict(pairs))[1:-1]
        case Name(serial=serial, spelling="serial"):
            return str(serial)
        case Name(kind, serial, home, spelling):
            return f"{home}." * (home != module and spelling == "qualified") + f"{kind}{serial}"
    return token


class Writer:
    """Adds random statements to a program, each after the definitions that it needs."""

    def __init__(self, random, features, program=()):
        self.random, self.features, self.program = random, features, list(program)
        used = re.findall(r"(?<=[a-z])\d+", "".join(sources(program, features).values()))
        self._serial = max(map(int, used), default=0)

    def write(self, text, module="model", depth=_DEPTH, *, features="", it=None, kind=None):
        """Fill a form's holes, and add it. With a ``kind``, return the name that it defines."""
        self._serial += 1
        new = Name(kind or "extra", self._serial, module)
        tokens = self._fill(text.replace("<new>", _spelt(new, module)), module, depth, it)
        self.program.append(Statement(module, tuple(tokens), features, new if kind else None))
        return new

    def change_at_import(self, name, depth=1):
        """Add a statement that changes what a name holds, if the features allow one."""
        modules = [name.module]
        if name.module == "lib" and "plugins" in self.features:
            modules += ["plugins", "plugins", "model"]
        module = self.random.choice(modules)
        if forms := self._forms(grammar.EFFECTS, name.kind, module):
            form = self.random.choice(forms)
            self.write(form.text, module, depth, features=form.features, it=name)

    def define(self, kind, module, depth=2):
        """Add a definition of this kind, and perhaps statements that change it."""
        forms = self._forms(grammar.DEFINITIONS, kind, module)
        form = self.random.choice(forms) if depth > 0 else forms[0]
        name = self.write(form.text, module, depth - 1, features=form.features, kind=kind)
        chance = 0.2 if kind in ("number", "function") else 0.6
        for _ in range(2):
            if self.random.random() < chance:
                self.change_at_import(name, depth - 1)
        return name

    def _forms(self, forms, kind, module):
        usable = self.features - ({"second_module"} if module == "lib" else set())
        return [f for f in forms if f.kind == kind and usable.issuperset(f.features.split())]

    def _name(self, kind, module, depth, *, only_here=False):
        known = visible_names(self.program, kind, module)
        known = [name for name in known if name.module == module or not only_here]
        if known and self.random.random() < (0.2 if depth > 0 else 0.7):
            return self.random.choice(known)
        in_lib = "second_module" in self.features and not only_here and self.random.random() < 0.4
        return self.define(kind, "lib" if in_lib else module, depth)

    def _fill(self, text, module, depth, it=None):
        for position, part in enumerate(re.split(r"<([a-z ]+)>", text)):
            match part if position % 2 else None:
                case None:
                    yield part
                case "it":
                    yield it
                case "literal":
                    yield Number(literal(self.random))
                case "integer":
                    yield Number(self.random.randrange(100))
                case "op":
                    yield Operator(self.random.choice(OPERATORS))
                case "entries":
                    yield Entries(tuple((key, literal(self.random)) for key in "abc"))
                case "value" | "body":
                    forms = grammar.VALUES if part == "value" else grammar.BODIES
                    form = self.random.choice(forms) if depth >= 0 else forms[0]
                    yield from self._fill(form, module, depth)
                case "lib function" | "lib serial" | "own function":
                    home = "lib" if part.startswith("lib") else module
                    name = self._name("function", home, depth, only_here=True)
                    yield name._replace(spelling="serial" if "serial" in part else "bare")
                case kind:
                    yield self._name(kind, module, depth)
