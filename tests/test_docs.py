"""Run the examples of the README and the manual, page by page, each page in an empty folder.

A block marked ``python`` or ``sh`` is run, and one with ``title="NAME"`` is written to that file.
One marked ``output`` is part of what the commands before it printed.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from simstudy.cli import COMMANDS, main
from simstudy.config.sources import PACKAGED
from simstudy.config.validate import KEYS

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.M | re.S)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def printed_by(*command, **options):
    environment = os.environ | {"PYTHONIOENCODING": "utf-8", "COLUMNS": "100"}
    options |= {"encoding": "utf-8", "env": environment}
    done = subprocess.run(command, capture_output=True, **options)
    assert done.returncode == 0, f"{command[-1]}\n{done.stderr}"
    return done.stdout


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("COLUMNS", "100")
    names, printed = {"__name__": "example"}, ""
    if page == README:
        # It shows what a notebook prints, whose `__main__` has no file.
        names["__name__"] = "__main__"
        monkeypatch.delattr(sys.modules["__main__"], "__file__", raising=False)
    text = page.read_text(encoding="utf-8")
    if "```r title=" in text:
        request.getfixturevalue("rscript")
    for block in BLOCK.finditer(text):
        language, title, code = block.groups()
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            lines_above = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(lines_above + code, page, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "sh":
            # By its bare name, Windows would start WSL's bash before Git's.
            bash = shutil.which("bash") or pytest.skip("needs bash on the PATH")
            printed = printed_by(bash, "-euo", "pipefail", "-c", code)
        elif language == "output":
            assert code in printed


def test_the_first_example_is_exact_when_pasted_and_within_its_errors_in_any_script(tmp_path):
    (*_, code), (*_, shown) = BLOCK.findall(README.read_text(encoding="utf-8"))[:2]
    assert shown in printed_by(sys.executable, "-i", input=code, cwd=tmp_path)
    entry = re.compile(r"(\d\.\d+) \((\d\.\d+)\)")
    expected, expected_errors = np.array(entry.findall(shown), float).T
    for name in ("example.py", "my study.py"):
        (tmp_path / name).write_text(code, encoding="utf-8")
        table = printed_by(sys.executable, name, cwd=tmp_path)
        assert shown not in table, "the README need not say that a script's digits differ"
        assert entry.sub("", shown) in entry.sub("", table)
        rates, errors = np.array(entry.findall(table), float).T
        assert (abs(rates - expected) < 4 * np.hypot(errors, expected_errors)).all()


@each_page
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_reference_has_every_command_option_and_key(capsys):
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    # The many options of `simstudy test` have their own page.
    reference += (ROOT / "docs" / "your-data.md").read_text(encoding="utf-8")
    for command in COMMANDS:
        main([command, "--help"])
    options = set(re.findall(r"--[a-z][a-z-]+", capsys.readouterr().out))
    wanted = [*(f"simstudy {name}" for name in COMMANDS), *options, *(f"`{key}`" for key in KEYS)]
    assert [name for name in wanted if name not in reference] == []


def test_every_cluster_setting_is_documented():
    manual = (ROOT / "docs" / "clusters.md").read_text(encoding="utf-8")
    settings = "".join(file.read_text() for file in (PACKAGED / "cluster").glob("*.yaml"))
    assert {
        key for key in re.findall(r"(?m)^(?!defaults)(\w+):", settings) if f"`{key}`" not in manual
    } == set()
