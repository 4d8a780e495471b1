"""Distributed simulation studies.

Nothing heavy is imported here, so that workers and `simstudy.methods` start quickly.
"""

import importlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.platforms import spell_out_on_streams as _spell_out_on_streams

if TYPE_CHECKING:
    from distributed import Client

    from simstudy.config import Source
    from simstudy.report import Results, from_frame
    from simstudy.solving import solve

__version__ = "0.3.0"
__all__ = ["Results", "from_frame", "open_results", "run", "solve"]
_HOMES = {"Results": "report", "from_frame": "report", "solve": "solving"}

# In a clone, `conf` and `methods` are links to the folders beside this one. Git for Windows checks
# a link out as a plain file, so they are then looked for where they are.
if Path(__file__).with_name("conf").is_file():
    __path__.append(str(Path(__file__).parents[1]))

# Or printing a result would raise where the encoding has no Greek, as in a pipe on Windows.
_spell_out_on_streams()


def run(
    study: "Source",
    overrides: Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    retry_failed: bool = False,
    reuse: bool = False,
) -> "Results":
    """Run a study, computing only what its folder does not hold yet.

    Parameters
    ----------
    study : str, path, dict or DictConfig
        A YAML file, or the name of a packaged study. Or the same structure in Python, with a
        callable wherever a name may stand.
    overrides : sequence of str
        Changes in Hydra's grammar, such as ``replicates=200`` or ``cluster=serial``.
    out : str or path, optional
        The results folder, by default ``out/NAME``. A study in Python has its generator's name.
    client : distributed.Client, optional
        A cluster of your own to use in place of the study's. It is left open.
    retry_failed : bool
        Whether to compute the stored failures again, on the same data.
    reuse : bool
        Whether to keep the replicates of earlier code, if a few that are replayed are unchanged.

    Returns
    -------
    Results

    Raises
    ------
    simstudy.errors.InputError
        Before any work, if the study is wrong or the folder is in use.
    simstudy.errors.RunError
        If the run could not go on. What it computed is stored.
    """
    from simstudy.config import load_study
    from simstudy.execute import run_studies
    from simstudy.report import check_report
    from simstudy.store.naming import folder_for

    loaded = load_study(study, overrides)
    check_report(loaded)
    folder = folder_for(loaded, out)
    run_studies([(loaded, folder)], client, retry_failed=retry_failed, reuse=reuse)
    results = open_results(folder)
    results.say_how_read()
    return results


def open_results(path: str | os.PathLike[str]) -> "Results":
    """Open the results in a folder, finished or not, without running any code that they name.

    ``path`` is the folder of a run, or one that holds only its ``cube.zarr``.
    """
    from simstudy.report import Results

    return Results(path)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"simstudy.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
