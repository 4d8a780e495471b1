"""The README's first example and the tutorial, on the imitations of macOS and Windows."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.M | re.S)
each_system = pytest.mark.parametrize("system", ["darwin", "win32"])


def blocks(page):
    return BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))


def printed_by(command, folder, environment):
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
    printed, errors = (
        text.decode(environment["PYTHONIOENCODING"], "replace")
        for text in (done.stdout, done.stderr)
    )
    assert done.returncode == 0, errors
    assert not re.search(r"Traceback|\\u[0-9a-f]{4}", errors)
    assert not list(Path(environment["TMPDIR"]).glob("simstudy-*/"))
    return printed


def words(text):
    """Leave out what cp1252 changes: rules and Greek letters are spelled out, and padding moves."""
    return " ".join(text.replace("─", "-").replace("α", "alpha").replace("σ", "sigma").split())


@each_system
def test_the_first_example_prints_its_table(system, imitating, tmp_path):
    (_, _, code), (_, _, output), *_ = blocks("README.md")
    printed = printed_by([sys.executable, "-c", code], tmp_path, imitating(system))
    assert words(output) in words(printed)


@each_system
def test_the_tutorial_prints_what_it_shows(system, imitating, tmp_path):
    environment, printed, n_compared = imitating(system), "", 0
    for language, title, code in blocks("docs/tutorial.md"):
        if title:
            (tmp_path / title).write_text(code, encoding="utf-8")
        elif language in ("sh", "python"):
            program = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
            printed = printed_by([*program, "-c", code], tmp_path, environment)
        elif language == "output":
            # What is saved for a paper is UTF-8 on every system.
            saved = (file.read_text(encoding="utf-8") for file in tmp_path.glob("*.tex"))
            assert words(code) in words(printed + "".join(saved))
            n_compared += 1
    assert n_compared >= 4
