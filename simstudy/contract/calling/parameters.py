"""The generator of the small study that computes a truth."""

from typing import Any

NAME = f"{__name__}:as_data"
NAME_IN_SEEDS = "truth"


def as_data(rng: Any, /, **parameters: Any) -> dict[str, Any]:
    """Hand a cell's parameters to a function as if they were its data."""
    return parameters


as_data.takes_floats = True  # type: ignore[attr-defined]
