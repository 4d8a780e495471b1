"""Config values merged from several sources, each remembering where it was written."""

import copy
import reprlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from simstudy.config.values import from_text, is_number
from simstudy.errors import InputError

Key = tuple[str | int, ...]


@dataclass
class Layer:
    """What one file or override sets. ``lines`` gives the line of each key of a file."""

    source: str
    values: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)

    def under(self, package: tuple[str, ...]) -> "Layer":
        values = self.values
        for name in reversed(package):
            values = {name: values}
        return Layer(self.source, values, {package + key: n for key, n in self.lines.items()})

    def place(self, key: Key) -> str:
        while key and key not in self.lines:
            key = key[:-1]
        return f"{self.source}, line {self.lines[key]}" if key else self.source


class Origin(NamedTuple):
    rank: int
    layer: Layer


@dataclass
class Settings:
    """Layers merged in order: mappings merge, and anything else is replaced.

    Once they are resolved, ``floats`` has the keys of whole numbers that were written as floats,
    and ``references`` the text of each value that had a ``${...}``.
    """

    source: str
    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[Key, Origin] = field(default_factory=dict)
    n_layers: int = 0
    floats: list[Key] = field(default_factory=list)
    references: dict[Key, str] = field(default_factory=dict)

    def merge(self, layer: Layer) -> None:
        self.n_layers += 1
        self._merge(self.values, layer.values, (), Origin(self.n_layers, layer))

    def _merge(self, old: dict[str, Any], new: dict[str, Any], path: Key, origin: Origin) -> None:
        for name, value in new.items():
            key = (*path, name)
            self.origins[key] = origin
            if isinstance(value, dict):
                if not isinstance(old.get(name), dict):
                    old[name] = {}
                self._merge(old[name], value, key, origin)
            elif value is None and name in old and path in (("grid",), ("methods",), ("steps",)):
                self.remove(key)
            else:
                old[name] = copy.deepcopy(value)

    def get(self, key: Key) -> Any:
        value: Any = self.values
        for name in key:
            if isinstance(value, list) and str(name).isdigit() and int(name) < len(value):
                value = value[int(name)]
            else:
                value = value.get(name) if isinstance(value, dict) else None
        return value

    def texts(self) -> Iterator[tuple[Key, str]]:
        """Every value that is text, at any depth, with its key."""
        return _texts(self.values, ())

    def as_written(self) -> dict[str, Any]:
        """Copy the resolved values, with a float at each key that had one before normalising."""
        written = Settings(self.source, copy.deepcopy(self.values))
        for key in self.floats:
            if isinstance(number := written.get(key), int):
                written.get(key[:-1])[key[-1]] = float(number)
        return written.values

    def remove(self, key: Key) -> None:
        del self.get(key[:-1])[key[-1]]
        if key[0] == "grid" and self.values.get("grid") == {}:
            del self.values["grid"]

    def rank(self, key: Key) -> int:
        """The position of the last layer that set a key."""
        return self.origins[key].rank if key in self.origins else self.rank(key[:-1])

    def error(self, key: Key, message: str) -> InputError:
        """An error that starts with the place where a key was written."""
        for length in range(len(key), 0, -1):
            if origin := self.origins.get(key[:length]):
                return InputError(f"{origin.layer.place(key)}: {message}")
        return InputError(f"{self.source}: {message}")

    def wrong(self, key: Key, expected: str) -> InputError:
        value = self.get(key)
        found = "empty" if value in (None, [], {}, "") else reprlib.repr(value)
        name = ".".join(part for part in key if isinstance(part, str))
        return self.error(key, f"{name} must be {expected}, not {found}")

    def number(self, key: Key, expected: str) -> float:
        value = self.get(key)
        value = from_text(value) if isinstance(value, str) else value
        if not is_number(value):
            raise self.wrong(key, expected)
        return value

    def seconds(self, key: Key) -> float:
        expected = "a positive number of seconds"
        if not (seconds := self.number(key, expected)) > 0:
            raise self.wrong(key, expected)
        return seconds

    def whole_number(self, key: Key, minimum: int) -> int:
        expected = f"a whole number, {minimum} or more"
        value = self.number(key, expected)
        if (not isinstance(value, int) and not value.is_integer()) or value < minimum:
            raise self.wrong(key, expected)
        return int(value)


def _texts(value: Any, key: Key) -> Iterator[tuple[Key, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _texts(item, (*key, name))
