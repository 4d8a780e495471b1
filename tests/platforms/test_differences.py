"""Commands, streams, names and paths, as each system needs them."""

import ast
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import simstudy
from simstudy import platforms
from simstudy.cli import main
from simstudy.config.overrides import parse_override
from simstudy.escaping import in_encoding
from simstudy.store.folder import default_folder
from simstudy.summarise.cube_file import read_cube, write_cube

ROOT = Path(__file__).parents[2]
SOURCES = [*(ROOT / "simstudy").rglob("*.py"), *(ROOT / "methods").rglob("*.py")]


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(platforms, "SYSTEM", "win32")


def test_one_module_asks_which_system_this_is():
    asking = re.compile(r"sys\.platform|os\.name\b|platform\.system|platforms\.SYSTEM")
    found = {file.name for file in SOURCES if asking.search(file.read_text(encoding="utf-8"))}
    assert found == {"platforms.py"}


def as_windows_reads(line):
    """Split a line as cmd.exe and then Microsoft's C runtime do, by their documented rules."""
    assert not re.search(r'%[^%"^]+%', line), "cmd.exe would expand a variable"
    outside = line.split('"')[::2]
    assert not re.search(r"[&|<>()]", "".join(outside)), "cmd.exe would act on this"
    line = '"'.join(
        part if number % 2 else re.sub(r"\^(.)", r"\1", part)
        for number, part in enumerate(line.split('"'))
    )
    words, is_quoted, position = [""], False, 0
    while position < len(line):
        if match := re.match(r'(\\*)"', line[position:]):
            position += match.end()
            words[-1] += "\\" * (len(match[1]) // 2)
            if len(match[1]) % 2:
                words[-1] += '"'
            elif is_quoted and line[position : position + 1] == '"':
                words[-1] += '"'
                position += 1
            else:
                is_quoted = not is_quoted
            continue
        if line[position] == " " and not is_quoted:
            words.append("")
        else:
            words[-1] += line[position]
        position += 1
    return words


@given(st.lists(st.text("ab é\\\"'%^&|<>(),=$;", max_size=8), min_size=1, max_size=3))
@example(["C:\\my studies\\", "%PATH%", "n=20,law='t'", ""])
@example(["a%", "%b"])
def test_a_command_reads_back_as_its_words(words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(platforms, "SYSTEM", "linux")
        assert shlex.split(platforms.command_line(*words)) == words
        patch.setattr(platforms, "SYSTEM", "win32")
        assert as_windows_reads(platforms.command_line(*words)) == words


def test_hints_on_windows_have_double_quotes(windows, throwaway, capsys):
    assert main(["new", str(throwaway.folder / "a b")]) == 0
    assert f'simstudy run "{throwaway.folder / "a b" / "study.yaml"}"' in capsys.readouterr().out
    throwaway.model("def fails(x):\n    return x[0] % 1 if x[0] > 0 else 1 / 0")
    throwaway.use("fails")
    throwaway.run(out=(out := throwaway.folder / "my results"))
    assert f'simstudy replay "{out}" --cell mean=0' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("encoding", "spelled"),
    [
        ("ascii", "alpha <= Sigma^2, U(inf) +/- \\xe9 \\u4e2d --"),
        ("cp1252", "alpha <= Sigma², U(inf) ± é \\u4e2d --"),
        ("utf-8", "α ≤ Σ², U(∞) ± é 中 ──"),
    ],
)
def test_a_stream_spells_out_what_it_lacks(monkeypatch, encoding, spelled):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, newline=""))
    platforms.spell_out_on_streams()
    sys.stdout.write("α ≤ Σ², U(∞) ± é 中 ──\n" * 2)
    platforms.print_file("α\n")
    assert sys.stdout.buffer.getvalue() == f"{spelled}\n".encode(encoding) * 2 + "α\n".encode()


def test_a_table_that_is_spelled_out_keeps_its_columns():
    lines = ["U(∞)      0.05  0.10", "adaptive  0.04  0.20"]
    assert [in_encoding(line, "ascii").index("0.") for line in lines] == [10, 10]


@given(st.text(), st.sampled_from(["ascii", "cp1252", "cp437", "cp932", "latin-1"]))
def test_any_text_can_be_printed(text, encoding):
    assert in_encoding(text, encoding).encode(encoding) or not text


def test_the_command_prints_rules_in_an_ascii_locale(throwaway):
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    throwaway.configure(methods={"β": "model.py:coin"})
    printed = throwaway.start("cluster=serial", env=os.environ | ascii_only).communicate()[0]
    assert "at alpha = 0.05" in printed
    assert re.search(r"(?m)^-{20,}\nbeta ", printed)


def test_every_text_file_has_a_stated_encoding():
    unstated = []
    for file in SOURCES:
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call):
                name, text = ast.unparse(call.func).rpartition(".")[2], ast.unparse(call)
                is_text = name in ("read_text", "write_text") or "text=True" in text
                if name in ("open", "fdopen"):
                    is_text = not call.args or re.search(r"'[rwax]t?\+?'", text)
                if is_text and not re.search("encoding|'utf-8'", text):
                    unstated.append(f"{file.relative_to(ROOT)}:{call.lineno}")
    assert unstated == []


@pytest.mark.parametrize(
    "path",
    [r"\\server\share\data.csv", r"\\?\C:\data.csv", r"C:\data\=x\ y", r"..\new\t.csv", "D:\\"],
)
def test_a_windows_path_in_an_override_is_kept(path):
    assert parse_override(f"generator.file={path}").value == path
    if "?" not in path and "=" not in path:
        assert parse_override(f"grid.file=[{path}, {path}]").value == [path, path]


@pytest.mark.parametrize(
    ("written", "value"),
    [(r"a\,b", "a,b"), (r"C:\\data\\x", r"C:\data\x"), (r"\\alpha", r"\alpha"),
     (r"\\\\server\\share", r"\\server\share"), (r"'\\server\my share'", r"\\server\my share")],
)  # fmt: skip
def test_hydras_escapes_keep_their_meaning(written, value):
    assert parse_override(f"generator.file={written}").value == value


AWKWARD = ["aux", "aux_", "CON", "nul.x", "com1", "n", "N", "a/b", "a:b", "b.", "zarr.json"]


@given(st.lists(st.sampled_from([*AWKWARD, "..", "中" * 99, "ı", "I"]) | st.text(), unique=True))
def test_any_names_become_files_on_every_system(names):
    files = list(platforms.file_names(names).values())
    assert len({file.upper() for file in files}) == len({f.lower() for f in files}) == len(names)
    for file in files:
        stem = PureWindowsPath(file).name.partition(".")[0].upper()
        assert stem not in {"AUX", "CON", "NUL", "PRN", "COM1"}
        assert not re.search(r'[<>:"/\\|?*\x00-\x1f]|[. ]$', file)
        assert 0 < len(file.encode()) <= 255


def test_a_cube_keeps_the_names_that_a_disk_would_not(tmp_path):
    cube = xr.Dataset(coords={name: [1] for name in AWKWARD})
    write_cube(cube, tmp_path / "cube.zarr")
    folders = [path.name.lower() for path in (tmp_path / "cube.zarr").iterdir() if path.is_dir()]
    assert len(set(folders) - {"aux", "con", "nul.x", "com1", "b."}) == len(AWKWARD)
    assert read_cube(tmp_path / "cube.zarr").identical(cube)


def test_a_study_with_a_reserved_name_keeps_a_folder_that_it_has(throwaway, monkeypatch):
    monkeypatch.chdir(throwaway.folder)
    assert default_folder("aux") == Path("out", "aux_")
    throwaway.run(out=Path("out", "aux"))
    assert default_folder("aux") == Path("out", "aux")


def test_a_file_is_replaced_once_its_reader_lets_go(imitating, tmp_path):
    script = """
import pathlib, threading
from simstudy.store.folder import replacing
path = pathlib.Path("manifest.json")
path.write_bytes(b"old")
threading.Timer(0.3, path.open("rb").close).start()
with replacing(path) as file:
    file.write(b"new")
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=imitating("win32"), check=True)
    assert (tmp_path / "manifest.json").read_bytes() == b"new"


def test_a_crash_on_windows_is_named(windows):
    assert platforms.cause_of_exit(3221225477) == "access violation"
    assert platforms.cause_of_exit(3) == "exit status 3"


def test_the_version_is_that_of_the_package(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"simstudy {simstudy.__version__}\n"


def test_no_plot_overwrites_another_on_a_disk_that_ignores_case(throwaway, monkeypatch):
    plots = [(name, Figure((1, 1)), "") for name in ("MSE", "mse", "aux")]
    monkeypatch.setattr("simstudy.report.study_plots.figures", lambda view: plots)
    saved = throwaway.run().save_plots(throwaway.folder)
    assert [path.name for path in saved[::2]] == ["MSE.pdf", "mse_.pdf", "aux_.pdf"]
