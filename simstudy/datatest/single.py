"""One test of a data set."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

from simstudy import methods
from simstudy.datatest.dataset import Dataset
from simstudy.errors import InputError
from simstudy.methods.results import AdaptiveResult

_FLAGS: dict[str, Any] = {
    r"\bmath\.inf\b": "inf",
    r"\b(calibration|estimator|maximum|combine|alternative|family)=['\"]([\w-]+)['\"]": r"--\1 \2",
    r"\borders=[\[(]([\w, ]+)[\])]": lambda found: f"--orders {found[1].replace(' ', '')}",
    r"(?<=out of )orders\b": "--orders",
    r"\bequal_var(=True)?\b": "--equal-var",
    r"\bomnibus=True\b": "--omnibus",
    r"\bresidualize=False\b": "--no-residualize",
    r"\bn_resamples\b": "--resamples",
}


def run_test(
    dataset: Dataset, notes: list[str], columns: Sequence[int] | None = None, **options: Any
) -> AdaptiveResult:
    """Test a data set.

    Parameters
    ----------
    dataset : Dataset
    notes : list of str
        Receives the test's warnings.
    columns : sequence of int, optional
        The variables to test. The default is all.
    **options
        Keywords of the test, such as `orders` and `rng`.
    """
    test = getattr(methods, dataset.problem)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", methods.CalibrationWarning)
        try:
            result = test(**dataset.arguments(columns), **options)
        except ValueError as error:
            labels = ["the pairs' differences"] if dataset.paired else map(repr, dataset.groups)
            sides = [f"{key} is {label}" for key, label in zip("xy", labels, strict=False)]
            legend = (
                f" (where {' and '.join(sides)})" if sides and "groups" not in dataset.fixed else ""
            )
            raise InputError(f"{dataset.problem}{legend}: {with_flags(str(error))}") from error
    notes += dict.fromkeys(with_flags(str(warning.message)) for warning in caught)
    return result


def with_flags(message: str) -> str:
    """A test's message, with the command's flags in place of the function's keywords."""
    for keyword, flag in _FLAGS.items():
        message = re.sub(keyword, flag, message)
    return message
