"""Read the values of a ``report:`` block, given the study's parameters and methods."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from simstudy.config.suggest import unknown
from simstudy.config.values import is_number, to_text
from simstudy.contract.outputs.numbers import is_series
from simstudy.errors import InputError
from simstudy.measures.grid import Grid
from simstudy.measures.outputs import is_output


class BlockReader:
    def __init__(self, config: Mapping[str, Any], grid: Grid) -> None:
        self.grid = grid
        self.methods = list(config["methods"])
        # An override can fix what was an axis. The block still holds, for what is left.
        self.fixed = {key: value for key, value in config["generator"].items() if key != "name"}
        self.derived = list(config.get("derive") or ())

    def is_test(self, name: str) -> bool:
        """A method's outputs are not known until it has run, so any is taken to exist."""
        return any(is_output(name, method) for method in self.methods)

    def test(self, key: str, value: Any) -> str:
        if self.is_test(name := text(key, value)):
            return name
        raise InputError(unknown("method", name, self.methods, f"in report.{key}"))

    def varying(self, key: str, names: Sequence[Any], others: Sequence[str] = ()) -> list[str]:
        valid = [*self.grid.names, *others]
        names = [one_of(key, "parameter", name, [*valid, *self.fixed]) for name in names]
        return [name for name in names if name in valid]

    def cell(self, key: str, value: Mapping[str, Any]) -> dict[str, Any] | None:
        """The values that pick cells from the grid, or None if a fixed parameter rules all out."""
        varying = self.varying(key, [*value])
        if any(self.fixed[name] != value[name] for name in value if name not in varying):
            return None
        return {name: self.grid.find(name, value[name]) for name in varying}


def plain(value: Any) -> Any:
    """Turn NumPy's and pandas' values into Python's, at any depth."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def plain_block(block: Mapping[str, Any]) -> dict[str, Any]:
    """A block as a file would give it. A Series of truths goes by its index."""
    truth: Any = block.get("truth")
    return plain({**block, "truth": truth.to_dict()} if is_series(truth) else block)


def repeated(items: Sequence[Any]) -> list[Any]:
    return [item for position, item in enumerate(items) if item in items[:position]]


def expect(key: str, value: Any, holds: bool, expected: str) -> Any:
    if not holds:
        raise InputError(f"report.{key} must be {expected}, not {to_text(value)}")
    return value


def text(key: str, value: Any) -> str:
    return str(expect(key, value, isinstance(value, str) or is_number(value), "text"))


def mapping(key: str, value: Any) -> Mapping[str, Any]:
    return expect(key, value, isinstance(value, Mapping), "a mapping")


def items(key: str, value: Any) -> list[Any]:
    found = list(value) if isinstance(value, list | tuple) else [value]
    return expect(key, found, not repeated(found), "a list with no repeats")


def proportions(key: str, value: Any, expected: str) -> list[float]:
    found = items(key, value)
    inside = all(is_number(item) and 0 < item < 1 for item in found)
    return expect(key, found, inside, f"{expected} between 0 and 1 (exclusive)")


def one_of(key: str, what: str, name: Any, valid: Collection[str]) -> str:
    if text(key, name) not in valid:
        raise InputError(unknown(what, name, valid, f"in report.{key}"))
    return name
