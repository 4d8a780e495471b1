"""One test of a data set."""

import warnings
from collections.abc import Sequence
from typing import Any

from simstudy import methods
from simstudy.datatest.dataset import Dataset
from simstudy.errors import InputError
from simstudy.methods.results import AdaptiveResult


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
            legend = f" (where {' and '.join(sides)})" if sides else ""
            raise InputError(f"{dataset.problem}{legend}: {error}") from error
    notes += dict.fromkeys(str(warning.message) for warning in caught)
    return result
