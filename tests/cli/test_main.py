import subprocess
import sys

import pytest

from simstudy.cli import COMMANDS, main


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(capsys, command):
    assert main([command, "--help"]) == 0
    assert f"simstudy {command}" in capsys.readouterr().out.partition("examples:")[2]


def test_help_imports_nothing_slow():
    script = """
import sys
from simstudy.cli import COMMANDS, main
assert not any(main([*command, "--help"]) for command in [[], *([name] for name in COMMANDS)])
slow = {"numpy", "scipy", "pandas", "dask", "hydra", "omegaconf", "matplotlib", "rich"}
sys.exit(" ".join(slow & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rnu"], "unknown command 'rnu'; did you mean 'run'?"),
        (["run"], "required: STUDY"),
        (["run", "table5", "--outt", "x"], "did you mean '--out'?"),
        (["run", "replicates=5"], "name the study first"),
        (["run", "table5", "--out", "x", "alpha=2"], "alpha must be"),
        (["run", "table5", "\x1b[2J"], "\\x1b[2J"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(capsys, words, message):
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
