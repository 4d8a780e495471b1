"""Run the examples of the README and the manual, page by page, each page in an empty folder.

A block marked ``python`` or ``sh`` is run, and one with ``title="NAME"`` is written to that file.
One marked ``output`` is part of what the commands before it printed.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from simstudy.cli import COMMANDS, main
from simstudy.config.sources import PACKAGED
from simstudy.config.validate import KEYS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.M | re.S)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("COLUMNS", "100")
    names, printed = {"__name__": "example"}, ""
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
            command = ["bash", "-euo", "pipefail", "-c", code]
            done = subprocess.run(command, capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            printed = done.stdout
        elif language == "output":
            assert code in printed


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
