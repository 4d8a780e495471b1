"""Read from a function's bytecode which names it uses, and how."""

import dis
import itertools
import re
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

_LOADS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")


class Import(NamedTuple):
    """An import statement: the module, the number of dots before it, and the names taken."""

    module: str
    level: int
    names: list[str]


class Uses(NamedTuple):
    """What a function and the functions inside it refer to.

    ``names`` has every global, attribute and imported name. ``whole`` has those that are used for
    more than taking an attribute, as a module is when it is passed to ``getattr``.
    ``variables`` has its parameters and local variables.
    """

    globals: set[str]
    names: set[str]
    whole: set[str]
    variables: set[str]
    imports: list[Import]


@lru_cache(maxsize=2048)
def uses_of(code: CodeType) -> Uses:
    steps = [
        step
        for part in (code, *nested_code(code))
        for step in dis.get_instructions(part)
        if step.opname != "EXTENDED_ARG"
    ]
    imports: list[Import] = []
    for position, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            imports.append(Import(step.argval, steps[position - 2].argval, []))
        elif step.opname == "IMPORT_FROM":
            imports[-1].names.append(step.argval)
    return Uses(
        globals={step.argval for step in steps if step.opname in _LOADS_A_GLOBAL},
        names={step.argval for step in steps if step.opcode in dis.hasname},
        whole=_used_whole(steps),
        variables=set(code.co_varnames),
        imports=imports,
    )


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield the code of the functions, classes and comprehensions inside, at any depth."""
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from nested_code(constant)


def bytecode_text(code: CodeType) -> str:
    """Give a text that changes when the code does, and also with the version of Python."""

    def argument(value: object) -> str:
        if isinstance(value, CodeType):
            return bytecode_text(value)
        return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)

    steps = [f"{step.opname} {argument(step.argval)}" for step in dis.get_instructions(code)]
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    return repr((counts, code.co_varnames, code.co_flags, code.co_exceptiontable, steps))


def _used_whole(steps: list[dis.Instruction]) -> set[str]:
    """A module that the function imports itself is listed as ``import NAME``."""
    whole: set[str] = set()
    aliases, imported = [], []
    for step, following in itertools.pairwise(steps):
        # From Python 3.13, one instruction may handle two variables.
        names = list(step.argval) if isinstance(step.argval, tuple) else [step.argval]
        if step.opname == "IMPORT_NAME":
            imported = [f"import {name}" for name in (step.argval, step.argval.partition(".")[0])]
        if step.opname.startswith("IMPORT_") and following.opname.startswith("STORE_"):
            bound = following.argval[0] if isinstance(following.argval, tuple) else following.argval
            aliases.append((bound, imported if step.opname == "IMPORT_NAME" else names))
        elif re.search("LOAD_(GLOBAL|NAME|FAST|DEREF|ATTR)", step.opname):
            is_attribute = following.opname in ("LOAD_ATTR", "LOAD_METHOD")
            if not is_attribute or following.argval.startswith("__"):
                whole.add(names[-1])
            whole.update(names[:-1])
    return whole.union(*(names for bound, names in aliases if bound in whole))
