"""Pass a whole number as the float that was written, unless the function needs an integer.

``base: 1.0`` must fill an array with floats, and ``n: 100.0`` must still serve as a size. Only
the function can tell which is which, and it tells by raising an error.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

Result = TypeVar("Result")
Path = tuple[str, ...]


class Arguments:
    """The values that a call takes from the study, in nested mappings.

    Parameters
    ----------
    normalised
        The values with every whole number as an integer.
    written
        The same values, with floats where the study has floats.

    Attributes
    ----------
    given
        The values to call the function with.
    integers
        The numbers that were written as floats, and have had to become integers.
    """

    def __init__(self, normalised: Mapping[str, Any], written: Mapping[str, Any]) -> None:
        self.given: Mapping[str, Any] = written
        self.integers: list[Any] = []
        self._normalised = normalised
        self._floats = list(_paths_to_floats(normalised, written, ()))

    def call(self, call: Callable[[], Result]) -> Result:
        """Make a call that reads ``given``, and `retry` it if it raises an error."""
        try:
            return call()
        except Exception as error:
            return self.retry(call, error)

    def retry(self, call: Callable[[], Result], error: Exception) -> Result:
        """Repeat a call that raised ``error``, with as few of the floats as integers as it needs.

        Later calls get the same values. If integers do not help, ``error`` is raised.
        """
        floats, written, integers = self._floats, self.given, self.integers

        def attempt(paths: list[Path]) -> list[Result]:
            self.given, self.integers = written, list(integers)
            for path in paths:
                self.given = _replaced(self.given, path, value := _at(self._normalised, path))
                self.integers += [value] if type(value) is int else []
            try:
                return [call()]
            except Exception:
                return []

        needed = floats
        if not floats or not (results := attempt(needed)):
            self.given, self.integers = written, integers
            raise error
        best = self.given, self.integers
        for path in floats if len(floats) > 1 else ():
            fewer = [other for other in needed if other != path]
            if fewer and (found := attempt(fewer)):
                needed, results, best = fewer, found, (self.given, self.integers)
        self.given, self.integers = best
        self._floats = [path for path in floats if path not in needed]
        return results[0]


def _paths_to_floats(normalised: Any, written: Any, path: Path) -> Iterator[Path]:
    if normalised is written:
        return
    if isinstance(written, dict):
        for name, value in written.items():
            yield from _paths_to_floats(normalised[name], value, (*path, name))
    elif isinstance(written, list):
        if any(
            any(_paths_to_floats(*pair, path)) for pair in zip(normalised, written, strict=True)
        ):
            yield path
    elif type(written) is float and type(normalised) is int:
        yield path


def _at(values: Any, path: Path) -> Any:
    return _at(values[path[0]], path[1:]) if path else values


def _replaced(values: Any, path: Path, value: Any) -> Any:
    return {**values, path[0]: _replaced(values[path[0]], path[1:], value)} if path else value
