"""The ``list`` command."""

import argparse
import shutil
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, Literal

from simstudy.errors import InputError

SUMMARY = "Show the packaged studies, generators, methods and clusters."
EXAMPLE = """\
simstudy list
simstudy list generators
simstudy list cov_1samp"""
SECTIONS = ("studies", "generators", "methods", "clusters")

Entry = tuple[str, str, str]
"""A name, a summary with parameters, and the full description."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what",
        metavar="WHAT",
        nargs="?",
        help=f"one of {', '.join(SECTIONS)}; or a name from them, to see all about it",
    )


def execute(args: argparse.Namespace) -> None:
    from simstudy.config.suggest import unknown

    if args.what is None or args.what in SECTIONS:
        print("\n\n".join(map(_section, [args.what] if args.what else SECTIONS)))
        return
    names = [*SECTIONS]
    for section in SECTIONS:
        for name, _, description in _entries(section):
            if name == args.what:
                print(description.rstrip())
                return
            names.append(name)
    raise InputError(unknown("name", args.what, names))


def _section(section: str) -> str:
    entries = list(_entries(section))
    margin = max(len(name) for name, _, _ in entries) + 4
    width = max(min(shutil.get_terminal_size((100, 0)).columns, 120) - margin, 40)
    lines = [f"{section.capitalize()}:"]
    for name, summary, _ in entries:
        first, *rest = (
            part for line in summary.splitlines() for part in textwrap.wrap(line, width)
        )
        lines += [f"  {name}".ljust(margin) + first, *(" " * margin + part for part in rest)]
    return "\n".join(lines)


def _entries(section: str) -> Iterator[Entry]:
    if section == "studies":
        return _studies()
    if section == "clusters":
        return _clusters()
    return _functions("generator" if section == "generators" else "method")


def _studies() -> Iterator[Entry]:
    from simstudy.config.compose import compose
    from simstudy.config.sources import PACKAGED, Location, configs_in

    for name in configs_in(PACKAGED / "study"):
        file = PACKAGED / "study" / f"{name}.yaml"
        values = compose(Location(name, file, file.parent), []).values
        summary = f"{values.get('title', '')}\ngrid: {', '.join(values.get('grid', ['none']))}"
        yield name, summary, file.read_text(encoding="utf-8")


def _clusters() -> Iterator[Entry]:
    from simstudy.config.sources import PACKAGED, configs_in

    for name in configs_in(PACKAGED / "cluster"):
        text = (PACKAGED / "cluster" / f"{name}.yaml").read_text(encoding="utf-8")
        if "[_queue]" in text:
            text += (PACKAGED / "cluster" / "_queue.yaml").read_text(encoding="utf-8")
        yield name, text.splitlines()[0].removeprefix("# "), text


def _functions(kind: Literal["generator", "method"]) -> Iterator[Entry]:
    import inspect

    from simstudy.contract import builtins

    for name, function in builtins(kind).items():
        parameters, manual = _parameters(function), inspect.getdoc(function) or ""
        summary = " ".join(manual.partition("\n\n")[0].split())
        yield name, f"{summary}\n({parameters})", f"{name}({parameters})\n\n{manual}"


def _parameters(function: Callable[..., Any]) -> str:
    """What a study can set, spelled as in an override."""
    from inspect import Parameter

    from simstudy.config.values import to_text
    from simstudy.contract.calling.arguments import Signature

    return ", ".join(
        name if default is Parameter.empty else f"{name}={to_text(default)}"
        for name, default in Signature(function).keywords.items()
        if name not in ("rng", "prepared", "progress")
    )
