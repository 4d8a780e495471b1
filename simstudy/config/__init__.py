"""From YAML and overrides to a validated, frozen study."""

import os
from collections.abc import Sequence

from simstudy.config.study import Axis, Call, Study

__all__ = ["Axis", "Call", "Study", "load_study"]


def load_study(study: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Study:
    """Compose, validate and freeze a study, without running any code that it names.

    Parameters
    ----------
    study : str or path
        The name of a packaged study, a YAML file, or a folder that holds ``study.yaml``.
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
    from simstudy.config.interpolation import resolve
    from simstudy.config.sources import locate
    from simstudy.config.validate import freeze

    location = locate(study)
    settings = compose(location, [overrides] if isinstance(overrides, str) else overrides)
    resolve(settings)
    return freeze(settings, location.name, location.folder)
