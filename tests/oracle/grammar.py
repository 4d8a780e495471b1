"""The forms of statement that a made-up model may have.

A form is source text with holes, each of which is filled at random:

| Hole | Filled with |
|---|---|
| `<new>` | The name that the statement defines |
| `<it>` | The existing name that the statement changes |
| `<literal>`, `<integer>`, `<op>`, `<entries>` | A number, an operator or a dict's entries |
| `<value>`, `<body>` | A form of `VALUES` or of `BODIES` |
| `<number>`, `<function>`, `<array>` and so on | A name of that kind, old or defined for it |
| `<lib function>` | The bare name of a function in lib.py, and `<lib serial>` its digits |
| `<own function>` | The bare name of a function in the statement's module |

A function takes `v`, a number or an array. None changes anything when it is called, so every
program gives the same result for the same seed.
"""

from typing import NamedTuple


class Form(NamedTuple):
    """``kind`` is that of the name which it defines or changes. It needs all its ``features``."""

    kind: str
    features: str
    text: str


def _function(features, *lines, above=""):
    return Form("function", features, above + "\n    ".join(["def <new>(v):", *lines]))


VALUES = ["<literal>", "<number>", "<number> <op> <literal>", "<number> <op> <number>"]
BODIES = [
    "v <op> <number>",
    "np.tanh(v) <op> <literal>",
    "<function>(v) <op> <literal>",
    "<function>(v <op> <number>)",
    # An edit to this limit changes only a few replicates, which a replay may miss.
    "np.minimum(<function>(v), 1 + <literal>)",
]

# The first form of each kind ends a chain of definitions.
DEFINITIONS = [
    Form("number", "", "<new> = <literal>"),
    Form("number", "", "<new> = <value>"),
    Form("number", "", "<new> = float(<function>(<literal>))"),
    Form("number", "arrays", "<new> = float(<array> @ [1, 2, 3]) / 6"),
    Form("number", "mappings", "<new> = in_order(<mapping>)"),
    Form("number", "classes", "<new> = <object>.weight"),
    Form("number", "import_draws", "<new> = <stream>.uniform(0.5, 2)"),
    Form("number", "import_draws", "np.random.seed(<integer>)\n<new> = np.random.uniform(0.5, 2)"),
    Form("number", "import_files", "<new> = float(Path('start.txt').read_text())"),
    Form("array", "", "<new> = np.array([<literal>, <literal>, <literal>])"),
    Form("array", "", "<new> = <array> * <value>"),
    Form("array", "", "<new> = <array>[::-1]"),
    Form("array", "import_draws", "<new> = <stream>.uniform(0.5, 2, 3)"),
    Form("stream", "", "<new> = np.random.default_rng(<integer>)"),
    Form("mapping", "", "<new> = {<entries>}"),
    Form("mapping", "", "<new> = {'d': <value>, **<mapping>}"),
    _function("", "return v <op> <literal>"),
    _function("", "return <body>"),
    _function("", "w = <body>", "return w <op> <value>"),
    _function("arrays", "return v <op> <array>[0]"),
    _function("mappings", "return v <op> in_order(<mapping>)"),
    _function("classes", "return <object>.apply(v)"),
    _function("classes", "return <class>(<value>).apply(v)"),
    _function("decorators", "return <body>", above="@<decorator>\n"),
    _function("caches", "return v <op> <cached>()"),
    _function("registries", "return <registry>['a'](v)"),
    _function("registries", "for step in <registry>.values():", "    v = step(v)", "return v"),
    _function("strings", "return eval('<body>')"),
    _function("strings", "return globals()['<own function>'](v)"),
    Form(
        "function", "strings", "<new>_text = '<body>'\ndef <new>(v):\n    return eval(<new>_text)"
    ),
    _function("getattr second_module", "return getattr(lib, '<lib function>')(v)"),
    _function("getattr second_module", "return getattr(lib, 'function' + str(<lib serial>))(v)"),
    _function("getattr classes", "return getattr(<object>, 'apply')(v)"),
    _function("late_imports second_module", "from lib import <lib function> as f", "return f(v)"),
    Form("function", "second_module", "from lib import <lib function> as <new>"),
    Form("function", "closures", "<new> = lambda v: <body>"),
    Form("function", "closures", "<new> = <factory>(<value>)"),
    Form("function", "closures", "<new> = functools.partial(np.multiply, <value>)"),
    Form("function", "classes", "<new> = <object>.apply"),
    Form("function", "defaults", "def <new>(v, k=<value>):\n    return (<body>) <op> k"),
    Form("function", "defaults", "def <new>(v, *, f=<function>):\n    return f(v) <op> <literal>"),
    Form("cached", "", "@functools.cache\ndef <new>():\n    return <value>"),
    Form(
        "factory",
        "",
        "def <new>(k):\n    def inner(v):\n        return (<body>) <op> k\n    return inner",
    ),
    Form(
        "decorator",
        "",
        "def <new>(f):\n    @functools.wraps(f)\n    def wrapper(v):\n"
        "        return f(v) <op> <value>\n    return wrapper",
    ),
    Form("decorator", "", "def <new>(f):\n    return lambda v: f(v <op> <value>)"),
    Form(
        "class",
        "",
        "class <new>:\n    offset = <value>\n    def __init__(self, weight):\n"
        "        self.weight = weight\n    def apply(self, v):\n"
        "        return (<body>) <op> self.weight <op> self.offset",
    ),
    Form(
        "class",
        "",
        "class <new>(<class>):\n    def apply(self, v):\n"
        "        return super().apply(v) <op> <value>",
    ),
    Form("object", "", "<new> = <class>(<value>)"),
    Form("registry", "", "<new> = {'a': np.tanh}"),
]

# Statements that change something at import, so that their place in the file matters.
EFFECTS = [
    Form("number", "rebinding", "<it> = <value>"),
    Form("number", "rebinding", "<it> <op>= <literal>"),
    Form("function", "rebinding", "<it> = <function>"),
    Form("function", "rebinding decorators", "<it> = <decorator>(<it>)"),
    Form("array", "in_place", "<it>[0] = <value>"),
    Form("array", "in_place", "<it> <op>= <literal>"),
    Form("array", "in_place", "<it>.sort()"),
    Form("array", "in_place", "np.add(<it>, <literal>, out=<it>)"),
    Form("array", "in_place", "for i in range(2):\n    <it>[i] += <literal>"),
    Form("array", "in_place", "def <new>():\n    <it>[0] += <value>\n<new>()"),
    Form("mapping", "in_place", "<it>['e'] = <value>"),
    Form("mapping", "in_place", "<it>.update(a=<value>)"),
    Form("mapping", "in_place", "<it>['b'] = <it>.pop('b')"),
    Form("object", "in_place", "<it>.weight = <value>"),
    Form("object", "in_place", "setattr(<it>, 'offset', <value>)"),
    Form("class", "in_place", "<it>.offset = <value>"),
    Form("stream", "", "<it>.random()"),
    Form("registry", "", "<it>['a'] = <function>"),
    Form("registry", "registering", "@register(<it>, 'a')\ndef <new>(v):\n    return <body>"),
    Form("registry", "registering", "@register(<it>, '<new>')\ndef <new>(v):\n    return <body>"),
]

# With "plugins", a third module changes those of lib.py, and the model does no more than import it.
CODE_FEATURES = {"plugins"}.union(*(form.features.split() for form in DEFINITIONS + EFFECTS))

PREAMBLE = """\
import functools
import os
import random
import signal
from pathlib import Path

import numpy as np

def in_order(mapping):
    return sum(value / place for place, value in enumerate(mapping.values(), 1))

def register(registry, key):
    def add(function):
        registry[key] = function
        return function
    return add
"""

# The count of calls is kept in the environment, so that the model itself has no state.
MODEL_PREAMBLE = """\
def count_call():
    if os.environ.get('ORACLE_PROCESS') == str(os.getpid()):
        left = int(os.environ['ORACLE_CALLS_LEFT']) - 1
        os.environ['ORACLE_CALLS_LEFT'] = str(left)
        if left == 0:
            signal.raise_signal(signal.SIGINT)

def inputs(weights, table, folder):
    total = in_order(weights or {})
    if table:
        total += float(Path(table).read_text())
    if folder:
        files = sorted(path for path in Path(folder).rglob('*') if path.is_file())
        total += in_order({file: float(file.read_text()) for file in files})
    return total
"""

# These are only ever added to an output, so a change in one changes every replicate.
HIDDEN_INPUTS = [
    "float(os.environ['ORACLE_OFFSET'])",
    "float(Path('offset').with_suffix('.txt').read_text())",
]


def generator(*, draws, hidden, is_prepared, is_numbered, block):
    """The form of the generator, which returns a sample and a uniform number."""
    extra = "prepared, " * is_prepared + "size, " * bool(block) + "replicate, " * is_numbered
    size, shape = ("size", "(size, n)") if block else ("None", "n")
    return "\n".join(
        [
            f"def generate(rng, {extra}n=3, shift=0, weights=None, table=None, folder=None):",
            "    count_call()",
            f"    v = rng.normal(size={shape}) + shift{' + prepared' * is_prepared}",
            *["    v = v + np.asarray(replicate)[..., None] / 7"] * is_numbered,
            f"    x = (<body>) + inputs(weights, table, folder) + {draws} + {hidden}",
            f"    return x, rng.random({size})",
            *_attributes("generate", is_prepared, block),
        ]
    )


def step(name, option, *, steps, draws, hidden, is_prepared, is_vectorized, fails):
    """The form of a step, which returns two numbers and then spoils all that it was given."""
    extra = _parameters(steps, draws, is_prepared)
    return "\n".join(
        [
            f"def {name}(x, u, {extra}{option}=1, weights=None, table=None, folder=None):",
            "    count_call()",
            *["    if np.any(u > 1 - <literal> / 10):\n        raise ArithmeticError('no step')"]
            * fails,
            f"    v = x.mean(axis=-1) + {draws}{' + prepared' * is_prepared}",
            f"    own = {option} * (<body>) + inputs(weights, table, folder) + {hidden}",
            f"    output = np.stack([own{_terms(steps)}, x.sum(axis=-1)], axis=-1)",
            *_spoiling(["x", *steps]),
            "    return output",
            *_attributes(name, is_prepared, is_vectorized),
        ]
    )


def method(name, *, steps, draws, hidden, is_prepared, is_vectorized, fails):
    """The form of a method. Its metric ``total`` shows any change in the data."""
    extra = _parameters(steps, draws, is_prepared)
    return "\n".join(
        [
            f"def {name}(x, u, {extra}scale=1, weights=None, table=None, folder=None):",
            "    count_call()",
            *["    if np.any(u < <literal> / 10):\n        raise ArithmeticError('no fit')"]
            * fails,
            f"    v = x.mean(axis=-1) + {draws}{' + prepared' * is_prepared}",
            f"    estimate = scale * (<body>) + inputs(weights, table, folder) + {hidden}",
            *[f"    estimate = estimate{_terms(steps)}"] * bool(steps),
            *_spoiling(steps),
            "    pvalue = (u + np.tanh(estimate)) % 1",
            "    return {'estimate': estimate, 'pvalue': pvalue, 'total': x.sum(axis=-1)}",
            *_attributes(name, is_prepared, is_vectorized),
        ]
    )


def score(*, steps, draws):
    """The form of the score."""
    return "\n".join(
        [
            f"def score({', '.join(['output', *steps])}):",
            "    v = output['estimate']",
            f"    loss = (<body>) + {draws}{_terms(steps)}",
            *_spoiling(steps),
            "    return {'loss': loss, 'raw': v, 'total': output['total']}",
        ]
    )


def truth(*, parameters, draws, hidden, has_terms):
    """The form of a computed truth, which names some of the generator's parameters."""
    extra = _parameters(parameters, draws, is_prepared=False)
    return "\n".join(
        [
            f"def estimand({extra}scale=1, weights=None, table=None, folder=None):",
            "    count_call()",
            f"    v = {' + '.join([draws, *parameters])}",
            f"    value = scale * (<body>) + inputs(weights, table, folder) + {hidden}",
            "    return {'a': value, 'b': value + v}" if has_terms else "    return value",
        ]
    )


def _parameters(named, draws, is_prepared):
    names = [*named, *["rng"] * ("rng" in draws), *["prepared"] * is_prepared]
    return "".join(f"{name}, " for name in names)


def _terms(steps):
    """Outputs are only ever added, so that a hidden input of a step shows in all its users."""
    return "".join(f" + {name}.sum(axis=-1) / 4" for name in steps)


def _spoiling(names):
    return [f"    {name} += 1" for name in names]


def _attributes(name, is_prepared, vectorized):
    if is_prepared:
        yield f"def prepare_{name}(rng):\n    v = rng.normal() + random.random()\n    return <body>"
        yield f"{name}.prepare = prepare_{name}"
    if vectorized:
        yield f"{name}.vectorized = {vectorized}"
