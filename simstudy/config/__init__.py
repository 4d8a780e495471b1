"""From YAML and overrides to a validated, frozen study."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from simstudy.config.study import Axis, Call, Study
from simstudy.errors import InputError

__all__ = ["Axis", "Call", "Study", "load_study"]


Source = str | os.PathLike[str] | Mapping[str, Any]


def load_study(study: Source, overrides: Sequence[str] = ()) -> Study:
    """Compose, validate and freeze a study, without running any code that it names.

    Parameters
    ----------
    study : str, path, dict or DictConfig
        The name of a packaged study, a YAML file, or a folder that holds ``study.yaml``. Or the
        same structure in Python, with a callable wherever a name may stand.
    overrides : sequence of str
        Changes in Hydra's grammar, such as ``replicates=200`` or ``grid.p=[50,100]``.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        With the file and line, or the override, that is wrong.
    """
    # Workers import this package for Study alone, and need not pay for Hydra.
    from simstudy.config.compose import compose
    from simstudy.config.floats import record_floats
    from simstudy.config.interpolation import resolve, resolved_by_its_owner
    from simstudy.config.python import ObjectExtractor
    from simstudy.config.sources import Location, locate
    from simstudy.config.validate import freeze

    extractor = ObjectExtractor()
    if isinstance(study, Mapping):
        location = Location("", None, Path.cwd(), extractor.extract(resolved_by_its_owner(study)))
    elif isinstance(study, str | os.PathLike):
        location = locate(study)
    else:
        raise InputError(f"a study is a file, a name or a dict, not a {type(study).__name__}")
    settings = compose(location, [overrides] if isinstance(overrides, str) else overrides)
    resolve(settings)
    extractor.shorten_names(settings)
    written = settings.as_written()
    frozen = freeze(settings, location.name, location.folder)
    extractor.check_expressions(frozen)
    function = frozen.generator.name.rpartition(":")[2].rpartition(".")[2]
    name = location.name or (function if function.isidentifier() else "study")
    return replace(
        frozen, name=name, objects=extractor.objects, floats=record_floats(frozen, written)
    )
