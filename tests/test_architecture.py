"""Imports point one way, as the table in docs/architecture.md says."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ROWS = re.findall(r"(?m)^\| `(\w+)` \|.*\|(.*)\|$", (ROOT / "docs/architecture.md").read_text())
DECLARED = {package: re.findall(r"`(\w+)`", imports) for package, imports in ROWS}
PACKAGES = {file.parent.name for file in (ROOT / "simstudy").glob("*/__init__.py")}


def reachable(package):
    return {package}.union(*map(reachable, DECLARED[package]))


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (f"{prefix}{alias.name}".split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "simstudy" and name[1:])


@pytest.mark.parametrize("package", sorted(PACKAGES - {"cli", "conf"}))
def test_a_package_imports_only_what_lies_before_it(package):
    files = (ROOT / "simstudy" / package).resolve().rglob("*.py")
    imported = {name for file in files for name in imported_by(file)}
    assert imported & PACKAGES <= reachable(package) | {"conf"}


def test_the_modules_that_any_package_may_import_import_none():
    shared = set((ROOT / "simstudy").glob("[a-z]*.py"))
    assert shared
    assert not {name for file in shared for name in imported_by(file)} & PACKAGES
