"""What users of Hydra write, in our terms."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

from simstudy.errors import InputError

_NO_EFFECT = ("_partial_", "_convert_", "_recursive_")


def with_name(call: Any, place: str) -> Any:
    """Read ``_target_: package.function`` as ``name: package:function``."""
    if not isinstance(call, dict):
        return call
    call = {key: value for key, value in call.items() if key not in _NO_EFFECT}
    if "score" in call:
        call["score"] = with_name(call["score"], place)
    if "_target_" not in call:
        return call
    if "name" in call:
        raise InputError(f"{place}: _target_ means name; keep one of them")
    target = call.pop("_target_")
    if isinstance(target, str) and ":" not in target and "${" not in target:
        target = ":".join(target.rsplit(".", 1))
    return {"name": target, **call}


def note_hydra_settings(place: str) -> None:
    warnings.warn(
        f"{place}: Hydra's own settings have no effect here; --out chooses the folder, "
        "cluster the launcher, and grid the sweep",
        stacklevel=2,
    )


def as_sweeps(overrides: Sequence[str]) -> list[str]:
    """Under ``--multirun``, make a sweep of an argument an axis, and of an option a ``vary``."""
    swept = r"=(?=range\(|choice\(|[^\[{'\"]*,)"
    texts = [re.sub(rf"^\+*generator\.(\w+){swept}", r"grid.\1=", text) for text in overrides]
    return [
        re.sub(rf"^\+*((?:methods|steps)\.\w+)\.(\w+){swept}", r"\1.vary.\2=", text)
        for text in texts
    ]
