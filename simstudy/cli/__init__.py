"""The command line.

Each command is a module with ``SUMMARY``, ``EXAMPLE``, ``add_arguments(parser)`` and
``execute(args)``. It imports anything slow inside ``execute``, so that help is instant.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
import textwrap
import warnings
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NoReturn

from simstudy import __version__
from simstudy.cli.arguments import settle_study
from simstudy.errors import InputError, RunError
from simstudy.escaping import printable
from simstudy.platforms import spell_out_on_streams
from simstudy.processes import note_command
from simstudy.wording import say

COMMANDS = (
    *("new", "check", "run", "solve", "status", "report", "audit", "replay", "verify"),
    *("prune", "merge", "template"),
    *("test", "tables", "figures", "list"),
)
EXAMPLE = """\
simstudy new my-study
simstudy run my-study/study.yaml replicates=200
simstudy test mean_2samp expression.csv --group class
simstudy run --help"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0 done, 2 bad input, 1 anything else."""
    if argv is None:
        # The process is ours, and collecting garbage among its imports takes most of a second.
        gc.set_threshold(100_000)
        note_command()
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    spell_out_on_streams()
    usual_format, warnings.formatwarning = warnings.formatwarning, _one_line
    try:
        status = _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except SystemExit as stop:
        if not isinstance(stop.code, int):
            raise
        return stop.code
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, RunError, OSError, MemoryError) as error:
        if os.environ.get("SIMSTUDY_DEBUG"):
            raise
        say(f"simstudy: error: {str(error) or 'out of memory'}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt as interrupt:
        say(f"simstudy: {str(interrupt) or 'interrupted'}")
        return 1
    finally:
        warnings.formatwarning = usual_format
    return status


def _dispatch(words: Sequence[str]) -> int:
    if words and words[0] == "help":
        words = [*words[1:2], "--help"]
    name = words[0] if words else "--help"
    if name in ("-h", "--help"):
        print(_overview())
        return 0
    if name == "--version":
        print(f"simstudy {__version__}")
        return 0
    if name not in COMMANDS:
        from simstudy.config.suggest import unknown

        raise InputError(unknown("command", name, COMMANDS))
    command = _command(name)
    parser = _Parser(
        prog=f"simstudy {name}",
        description=textwrap.fill(command.SUMMARY, 79),
        epilog=_examples(command.EXAMPLE),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    args = parser.parse_intermixed_args(_without_cfg_value(words[1:]))
    if hasattr(args, "cfg") and settle_study(args):
        return 0
    return command.execute(args) or 0


def _without_cfg_value(words: Sequence[str]) -> list[str]:
    """Hydra's ``--cfg job`` is our ``--cfg``."""
    pairs = zip(["", *words], words, strict=False)
    kept = [word for before, word in pairs if before != "--cfg" or word not in ("job", "all")]
    return ["--cfg" if word in ("--cfg=job", "--cfg=all") else word for word in kept]


def _command(name: str) -> ModuleType:
    return importlib.import_module(f"simstudy.cli.{name}")


def _overview() -> str:
    summaries = (
        textwrap.fill(f"  {name:9}{_command(name).SUMMARY}", 79, subsequent_indent=" " * 11)
        for name in COMMANDS
    )
    return "\n\n".join(
        [
            "usage: simstudy COMMAND ... | --help | --version",
            "Simulation studies of any method, and tests for high-dimensional data.",
            "\n".join(["commands:", *summaries]),
            _examples(EXAMPLE),
        ]
    )


def _examples(text: str) -> str:
    return "examples:\n" + textwrap.indent(textwrap.dedent(text).strip("\n"), "  ")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        from simstudy.config.suggest import unknown

        if message.startswith("unrecognized arguments: -"):
            option = message.split()[2].partition("=")[0]
            message = unknown("option", option, self._option_string_actions)
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _one_line(message: Warning | str, *details: Any, **more: Any) -> str:
    return printable(f"warning: {message}\n")
