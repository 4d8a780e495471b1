"""The package's files, pins and version, and a clone on other systems.

scripts/check-wheel builds and runs a wheel, and scripts/check-pins asks the index for the pins.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

import simstudy
from simstudy.contract.identity.packages import built_in_parts
from simstudy.store.manifest import FORMAT_VERSION

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SYSTEMS = [("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")]
KEYS_AND_SEEDS = """
import functools, json
import simstudy.conf
from simstudy import generators, methods
from simstudy.config import load_study
from simstudy.plan import make_plan

def through(x, test):
    return test(x).pvalue

def by_attribute(x):
    return simstudy.methods.ledoit_wolf(x).pvalue

in_python = {
    "generator": generators.independent,
    "grid": {"n": [10], "p": [5]},
    "methods": {
        "passed": {"name": through, "test": methods.ledoit_wolf},
        "partial": functools.partial(methods.cov_1samp, orders=[1, 2]),
        "attribute": by_attribute,
    },
}
found = {"files": [simstudy.__file__, simstudy.conf.__file__, methods.__file__], "keys": []}
for plan in map(make_plan, map(load_study, ["table5", "table11", in_python])):
    cell, calls = plan.cells[0], [None, *plan.study.methods.values()]
    draws = [plan.functions.streams(cell, call).replicate(0).random() for call in calls]
    found["keys"].append([plan.manifest.cells, plan.manifest.methods, draws])
print(json.dumps(found | {"version": plan.manifest.versions["simstudy"]}))
"""
needs_posix = pytest.mark.skipif(os.name != "posix", reason="its stand-ins are shell scripts")


def output_of(*command, cwd, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def keys_and_seeds(tree):
    """Plan three studies in a Python that starts at the root of this tree."""
    found = json.loads(output_of(sys.executable, "-c", KEYS_AND_SEEDS, cwd=tree, PYTHONPATH=""))
    assert all(Path(file).is_relative_to(tree) for file in found["files"])
    return found


@pytest.fixture(scope="module")
def our_keys():
    return keys_and_seeds(ROOT)["keys"]


def test_every_package_is_listed():
    packages = {
        ".".join(("simstudy", *file.parent.relative_to(ROOT).parts)).replace(".simstudy", "")
        for top in ("simstudy", "methods", "conf")
        for file in (ROOT / top).rglob("__init__.py")
    }
    assert set(PROJECT["tool"]["setuptools"]["packages"]) == packages


def on(system, lines):
    """The requirements among these lines that apply to a system."""
    platform, machine = system
    markers = {"sys_platform": platform, "platform_machine": machine}
    markers["os_name"] = "nt" if platform == "win32" else "posix"
    needs = (Requirement(line) for line in lines if not line.startswith("#"))
    return [need for need in needs if not need.marker or need.marker.evaluate(markers)]


@pytest.mark.parametrize("system", SYSTEMS, ids="-".join)
def test_every_dependency_is_pinned_once_and_within_its_range(system):
    pins = on(system, (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines())
    versions = {pin.name: next(iter(pin.specifier)).version for pin in pins}
    assert len(versions) == len(pins)
    project = PROJECT["project"]
    for needed in on(system, project["dependencies"] + project["optional-dependencies"]["test"]):
        assert versions[canonicalize_name(needed.name)] in needed.specifier


@pytest.mark.parametrize(
    ("name", "last", "later"), [("numba", "0.62.1", "0.63"), ("cryptography", "48.0.1", "49")]
)
def test_only_intel_macs_stop_at_the_last_release_with_a_wheel_for_them(name, last, later):
    for system in SYSTEMS:
        needs = on(system, PROJECT["project"]["dependencies"])
        ranges = [need.specifier for need in needs if need.name == name]
        assert all(last in allowed for allowed in ranges)
        assert all(later in allowed for allowed in ranges) == (system != ("darwin", "x86_64"))


def test_the_workflow_has_every_python_that_the_package_names():
    workflow = yaml.safe_load((ROOT / ".github/workflows/tests.yml").read_bytes())
    named = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["project"]["classifiers"]))
    assert workflow["jobs"]["tests"]["strategy"]["matrix"]["python"] == named
    assert PROJECT["project"]["requires-python"] == f">={named[0]}"


def test_the_version_moves_with_the_format():
    page = (ROOT / "docs/results-format.md").read_text(encoding="utf-8")
    first, *rows = re.findall(r"(?m)^\| (\d+\.\d+\S*) \| (\d.*) \|$", page)
    assert first == ("0.1.0", "1 or 2")
    assert rows[-1] == (simstudy.__version__, str(FORMAT_VERSION)), "add a version, and its row"
    # So the last row cannot be given the new format in place of its own.
    assert {int(written) for _, written in rows} == set(range(3, FORMAT_VERSION + 1))
    versions = [Version(version) for version, _ in (first, *rows)]
    assert versions == sorted(set(versions))


def test_a_new_version_changes_no_key_and_no_seed(tmp_path, our_keys):
    caches = shutil.ignore_patterns("__pycache__")
    for source, folder in PROJECT["tool"]["setuptools"]["package-dir"].items():
        links = shutil.ignore_patterns("__pycache__", "conf", "methods")
        target = tmp_path.joinpath(*source.split("."))
        shutil.copytree(ROOT / folder, target, ignore=links if source == "simstudy" else caches)
    file = tmp_path / "simstudy/__init__.py"
    file.write_bytes(file.read_bytes().replace(simstudy.__version__.encode(), b"99.0"))
    (tmp_path / "simstudy-99.0.dist-info").mkdir()
    (tmp_path / "simstudy-99.0.dist-info/METADATA").write_text("Name: simstudy\nVersion: 99.0\n")
    found = keys_and_seeds(tmp_path)
    assert found["version"] == "99.0"
    assert found["keys"] == our_keys


@pytest.mark.parametrize("package", ["simstudy.generators", "simstudy.methods"])
def test_no_built_in_function_counts_the_file_that_has_the_version(package):
    """One that reaches ``from simstudy import x`` would, and so would count all the engine."""
    assert "simstudy:*" not in built_in_parts(package)


def test_the_version_needs_no_installed_package_and_no_metadata():
    code = "import simstudy; print(simstudy.__version__)"
    said = output_of(sys.executable, "-S", "-c", code, cwd=ROOT, PYTHONPATH="")
    assert said.strip() == simstudy.__version__


@pytest.fixture(scope="module")
def windows_checkout(tmp_path_factory):
    """The working tree, committed elsewhere and cloned with the defaults of Git for Windows."""
    if not shutil.which("git"):
        pytest.skip("needs git on the PATH")
    folder = tmp_path_factory.mktemp("git")
    # A hook's variables would turn these commands on the real repository.
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("GIT_")]:
            patch.delenv(name)
        patch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
        origin = ["--git-dir", folder / "origin", "--work-tree", ROOT]
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        defaults = ["-c", "core.symlinks=false", "-c", "core.autocrlf=true"]
        for words in (
            ["init", "--bare", "origin"],
            [*origin, "add", "--all"],
            [*origin, *author, "commit", "--message", "The working tree"],
            ["clone", *defaults, "origin", "my clone"],
        ):
            output_of("git", *words, cwd=folder)
    assert (folder / "my clone/simstudy/conf").is_file()
    return folder / "my clone"


def test_a_windows_checkout_has_the_same_bytes(windows_checkout):
    names = [file.relative_to(windows_checkout) for file in windows_checkout.glob("[!.]*/**/*")]
    files = [name for name in names if (ROOT / name).is_file() and not (ROOT / name).is_symlink()]
    assert {".rec", ".csv", ".json", ".py", ""} <= {file.suffix for file in files}
    assert not [f for f in files if (ROOT / f).read_bytes() != (windows_checkout / f).read_bytes()]


def test_a_windows_checkout_has_the_same_keys_and_seeds(windows_checkout, our_keys):
    assert keys_and_seeds(windows_checkout)["keys"] == our_keys


def test_the_readme_and_the_tutorial_run_in_a_windows_checkout(windows_checkout):
    pages = [f"tests/test_docs.py::test_the_examples_run[{p}.md]" for p in ("README", "tutorial")]
    command = [sys.executable, "-m", "pytest", "-q", *pages]
    assert "2 passed" in output_of(*command, cwd=windows_checkout, PYTHONPATH=windows_checkout)


@needs_posix
def test_the_scripts_work_where_an_environment_has_scripts_and_no_bin(windows_checkout, tmp_path):
    """The stand-in for Windows' Python makes such an environment, and its pip does nothing."""
    (tmp_path / "py").write_text(f"""#!/bin/sh
        case "$1 $2" in
        "-m venv") mkdir "$3/Scripts" && cp "$0" "$3/Scripts/python.exe" ;;
        "-m pip") ;;
        *) exec "{sys.executable}" "$@" ;;
        esac
    """)
    (tmp_path / "py").chmod(0o700)
    settings = {"PYTHON": tmp_path / "py", "SIMSTUDY_VENV": tmp_path / "my venv"}
    settings |= {"PYTHONPATH": windows_checkout, "PYTHONDONTWRITEBYTECODE": ""}
    assert "table5" in output_of("scripts/simstudy", "list", cwd=windows_checkout, **settings)
    said = output_of("scripts/test", "--version", cwd=windows_checkout, **settings)
    assert pytest.__version__ in said


@needs_posix
def test_bootstrap_locks_a_file_that_is_open_for_writing(tmp_path):
    """NFS locks no other. The stand-in for flock writes, and then no Python is found."""
    (tmp_path / "flock").write_text("#!/bin/bash\necho locked >&$1\n")
    (tmp_path / "flock").chmod(0o700)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    settings = {"PATH": path, "PYTHON": "false", "SIMSTUDY_VENV": str(tmp_path / "venv")}
    subprocess.run([ROOT / "scripts/bootstrap"], env=os.environ | settings, capture_output=True)
    assert (tmp_path / "venv" / ".lock").read_text() == "locked\n"
