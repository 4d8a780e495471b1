"""Quick checks of pyproject.toml. scripts/check-wheel builds and runs the real thing."""

import os
import subprocess
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_every_package_is_listed():
    packages = {
        ".".join(("simstudy", *file.parent.relative_to(ROOT).parts)).replace(".simstudy", "")
        for top in ("simstudy", "methods", "conf")
        for file in (ROOT / top).rglob("__init__.py")
    }
    assert set(PROJECT["tool"]["setuptools"]["packages"]) == packages


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    versions = {pin.name: next(iter(pin.specifier)).version for pin in pins}
    project = PROJECT["project"]
    for needed in map(
        Requirement, project["dependencies"] + project["optional-dependencies"]["test"]
    ):
        assert versions[canonicalize_name(needed.name)] in needed.specifier


def test_bootstrap_locks_a_file_that_is_open_for_writing(tmp_path):
    """NFS locks no other. The stand-in for flock writes, and then no Python is found."""
    (tmp_path / "flock").write_text("#!/bin/bash\necho locked >&$1\n")
    (tmp_path / "flock").chmod(0o700)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    settings = {"PATH": path, "PYTHON": "false", "SIMSTUDY_VENV": str(tmp_path / "venv")}
    subprocess.run([ROOT / "scripts/bootstrap"], env=os.environ | settings, capture_output=True)
    assert (tmp_path / "venv" / ".lock").read_text() == "locked\n"
