"""Choose the folder of a study that is given none."""

import os
from pathlib import Path

from simstudy.config.sources import config_file
from simstudy.config.study import Study
from simstudy.errors import InputError
from simstudy.store.folder import Store, default_folder


def folder_for(study: Study, out: str | os.PathLike[str] | None, suffix: str = "") -> Path:
    """Give ``out``, or else ``out/NAME`` unless another study of that name has its results there.

    A study whose file is gone from where it was run is taken to have moved.
    """
    if out is not None:
        return Path(out)
    folder = default_folder(study.name + suffix)
    previous = Store(folder).previous_manifest()
    other = previous and config_file(Path(previous.folder, study.name))
    if other and not other.parent.samefile(study.folder):
        raise InputError(
            f"{folder} holds the results of another study, {other}; choose a folder with "
            f"--out, or replace its cube with --out {folder}"
        )
    return folder
