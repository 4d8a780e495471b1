"""The wrapping of Numba's private compile method works today, and is harmless if that changes."""

import subprocess
import sys

import pytest

SCRIPT = """
import numba
from numba.core.dispatcher import Dispatcher
from simstudy.worker.compiling import excuse_warming_up
from simstudy.worker.shared_progress import SharedProgress

usual, progress = Dispatcher.compile, SharedProgress()

def noting(*arguments):
    print(progress.is_excused)
    return usual(*arguments)

Dispatcher.compile = noting
{change}
excuse_warming_up(progress)
{restore}
print(numba.njit(lambda x: x + 1)(1))
"""


@pytest.mark.parametrize(
    ("change", "restore", "is_excused"),
    [
        ("", "", True),
        ("del Dispatcher.compile", "Dispatcher.compile = noting", False),
        ("del Dispatcher.stats", "", True),
    ],
)
def test_functions_compile_whatever_numba_has_dropped(change, restore, is_excused):
    script = SCRIPT.format(change=change, restore=restore)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == ([str(is_excused), "2"], "")
