"""Read R's native serialisation, version 2, as Python values. See "R Internals", section 1.8.

`parse` gives a tree. Doubles, text and lists without attributes are floats, arrays, strings and
lists in it, and all else is a `Node`. `as_data` and `as_result` convert that tree.
"""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from simstudy.contract.r import wire
from simstudy.contract.r.values import NamedVector, RValue, named_array

_INT, _TWO_INTS = struct.Struct("=i").unpack_from, struct.Struct("=ii").unpack_from
_DOUBLE = struct.Struct("=d").unpack_from
_BARE_DOUBLES = struct.pack("=i", wire.DOUBLE)
_FLOAT64 = np.dtype(np.float64)
_DTYPES: dict[int, Any] = {wire.LOGICAL: np.int32, wire.INTEGER: np.int32}
_DTYPES |= {wire.DOUBLE: np.float64, wire.COMPLEX: np.complex128}
_SECONDS_IN_A_DAY = 86_400


class Node(NamedTuple):
    kind: int
    content: Any
    attributes: dict[str, Any]


def parse(content: bytes) -> Any:
    return _Parser(content).item()


class _Parser:
    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, len(wire.HEADER)
        self._references: list[Any] = []
        self._latest: tuple[bytes, dict[str, Any]] | None = None

    def _int(self) -> int:
        self._at += 4
        return _INT(self._content, self._at - 4)[0]

    def item(self) -> Any:
        content, at = self._content, self._at
        (flags,) = _INT(content, at)
        kind = flags & 0xFF
        if kind not in wire.VECTORS:
            self._at = at + 4
            return self._other(kind, flags)
        (size,) = _INT(content, at + 4)
        self._at = at = at + 8
        is_bare = not flags & wire.HAS_ATTRIBUTES
        value: Any
        if kind == wire.DOUBLE:
            self._at = at + 8 * size
            if is_bare and size == 1:
                return _DOUBLE(content, at)[0]
            value = np.frombuffer(content, _FLOAT64, size, at)
            if is_bare:
                return value.copy()
        elif kind == wire.LIST:
            value = self._items(size)
            if is_bare:
                return value
        elif kind == wire.TEXTS:
            value = self._texts(size)
        elif kind == wire.RAW:
            self._at = at + size
            value = content[at : at + size]
        elif kind == wire.EXPRESSION:
            value = self._items(size)
        else:
            value = np.frombuffer(content, _DTYPES[kind], size, at)
            self._at = at + value.nbytes
        return Node(kind, value, {} if is_bare else self._attributes())

    def _items(self, size: int) -> list[Any]:
        """Plain doubles are most of what is read, so they take no call of their own."""
        items, content = [], self._content
        for _ in range(size):
            at = self._at
            if not content.startswith(_BARE_DOUBLES, at):
                items.append(self.item())
            elif (length := _INT(content, at + 4)[0]) == 1:
                self._at = at + 16
                items.append(_DOUBLE(content, at + 8)[0])
            else:
                self._at = at + 8 + 8 * length
                items.append(np.ndarray(length, _FLOAT64, content, at + 8).copy())
        return items

    def _texts(self, size: int) -> list[str | None]:
        return [self._text() for _ in range(size)]

    def _text(self) -> str | None:
        flags, size = _TWO_INTS(self._content, self._at)
        self._at += 8 + max(size, 0)
        if size < 0:
            return None
        encoding = "latin-1" if flags & wire.IS_LATIN1 else "utf-8"
        return self._content[self._at - size : self._at].decode(encoding, "replace")

    def _attributes(self) -> dict[str, Any]:
        start, content, n_references = self._at, self._content, len(self._references)
        # The replies of a batch have the same attributes again and again.
        if self._latest and content.startswith(self._latest[0], start):
            self._at += len(self._latest[0])
            return self._latest[1]
        attributes = {}
        while _INT(content, self._at)[0] != wire.NULL:
            tag = _INT(content, self._at + 4)[0]
            if tag & 0xFF == wire.REFERENCE and tag >> 8:
                self._at += 8
                name = self._references[(tag >> 8) - 1]
            else:
                self._at += 4
                name = self.item()
            attributes[name] = self.item()
        self._at += 4
        if len(self._references) == n_references:
            self._latest = content[start : self._at], attributes
        return attributes

    def _other(self, kind: int, flags: int) -> Any:
        """Read a symbol, or pass over what an attribute may hold that Python has no use for."""
        if kind == wire.REFERENCE:
            return self._references[((flags >> 8) or self._int()) - 1]
        if kind in wire.CONSTANTS:
            return None
        if kind == wire.SYMBOL:
            self._references.append(self._text())
            return self._references[-1]
        n_parts = 1 if flags & wire.HAS_ATTRIBUTES else 0
        if kind in wire.PAIRS:
            n_parts += bool(flags & wire.HAS_TAG) + 2
        elif kind in (wire.ENVIRONMENT, wire.POINTER, wire.NAMESPACE, wire.PACKAGE):
            self._references.append(None)
            if kind == wire.POINTER:
                n_parts += 2
            elif kind == wire.ENVIRONMENT:
                self._at += 4
                n_parts = 4
            else:
                self._at += 4
                self._texts(self._int())
        elif kind != wire.S4:
            raise TypeError("an attribute of the R value holds compiled code; remove it in R")
        for _ in range(n_parts):
            self.item()
        return None


def as_plain(tree: Any) -> Any:
    """Convert what our own R program says: named lists are dicts, and raw vectors are bytes."""
    if type(tree) is list:
        return [as_plain(part) for part in tree]
    if type(tree) is not Node:
        return tree
    if tree.kind == wire.LIST:
        return _mapping(tree, as_plain)
    return tree.content if tree.kind == wire.RAW else as_data(tree)


def as_output(tree: Any) -> Any:
    """Convert a generator's or a step's output, in which whatever is not plain is wrapped."""
    if type(tree) is list:
        return tuple([as_output(part) if type(part) is Node else part for part in tree])
    if type(tree) is not Node:
        return tree
    kind, content, attributes = tree
    if kind == wire.LIST:
        parts = [as_output(part) if type(part) is Node else part for part in content]
        return dict(zip(attributes["names"].content, parts, strict=True))
    formless, packages = (_one(attributes.get(name)) or "" for name in ("formless", "packages"))
    return RValue(content, formless, packages, "sole" in attributes)


def as_result(tree: Any) -> Any:
    """Convert a method's output to a form that the reader of Python's results knows."""
    if type(tree) is list:
        parts = [as_result(part) for part in tree]
        return parts if all(isinstance(part, float | int) for part in parts) else tuple(parts)
    if type(tree) is not Node:
        return tree
    kind, content, attributes = tree
    if "fields" in attributes:
        return dict(zip(attributes["names"].content, content.tolist(), strict=True))
    if "unreadable" in attributes:
        return type(f"an R value of class {_one(attributes['unreadable'])}", (), {})()
    if kind == wire.LIST and "class" not in attributes:
        return _mapping(tree, as_result) if "names" in attributes else as_result(content)
    if kind == wire.LIST:
        return _frame(tree, _vector)
    if kind == wire.TEXTS and "names" in attributes:
        return _mapping(tree, lambda text: text)
    values = _result_vector(tree)
    if "dim" in attributes:
        return values.reshape(attributes["dim"].content, order="F")
    if "names" in attributes:
        return NamedVector(_names(tree), values)
    return values.tolist()[0] if len(values) == 1 else values


def _result_vector(tree: Any) -> Any:
    """A decision that is NA must not make p-values of the others, nor count as one."""
    if type(tree) is Node and tree.kind == wire.LOGICAL and wire.NA_INTEGER in tree.content:
        is_missing = tree.content == wire.NA_INTEGER
        return (
            _vector(tree) if is_missing.all() else np.ma.masked_array(tree.content > 0, is_missing)
        )
    return _vector(tree)


def as_data(tree: Any) -> Any:
    """Convert a value for a Python function."""
    if type(tree) is list:
        return [as_data(part) for part in tree]
    if type(tree) is not Node:
        return tree
    attributes = tree.attributes
    if tree.kind == wire.LIST:
        if "data.frame" in _classes(tree):
            return _frame(tree, _column)
        return _mapping(tree, as_data) if "names" in attributes else as_data(tree.content)
    values = _vector(tree)
    if "dim" in attributes:
        array = np.asarray(values).reshape(attributes["dim"].content, order="F")
        names = attributes.get("dimnames")
        return array if names is None else named_array(array, _dimnames(names))
    if "names" in attributes:
        import pandas as pd

        return pd.Series(_column(tree), index=_names(tree))
    if len(values) == 1 and "class" not in attributes:
        return values.tolist()[0]
    return _column(tree) if tree.kind == wire.LOGICAL else values


def _one(node: Node | None) -> Any:
    return node.content[0] if node else None


def _classes(node: Node) -> list[str]:
    return node.attributes["class"].content if "class" in node.attributes else []


def _names(node: Node) -> list[str]:
    return ["NA" if name is None else name for name in node.attributes["names"].content]


def _dimnames(tree: Any) -> Any:
    entries = tree if isinstance(tree, list) else tree.content
    parts = [entry and list(entry.content) for entry in entries]
    if type(tree) is Node and len(set(keys := _names(tree))) == len(parts):
        return dict(zip(keys, parts, strict=True))
    return parts


def _mapping(node: Node, convert: Callable[[Any], Any]) -> dict[str, Any]:
    names = _names(node) if "names" in node.attributes else []
    if len(set(names)) < len(node.content) or "" in names:
        raise TypeError(f"the entries of an R list need different names, or none, not {names}")
    return {name: convert(part) for name, part in zip(names, node.content, strict=True)}


def _vector(tree: Any) -> Any:
    """Give an array or a Categorical. Whole numbers and logicals with an NA become floats."""
    if type(tree) is list or (type(tree) is Node and tree.kind == wire.LIST):
        parts = tree if isinstance(tree, list) else tree.content
        return np.fromiter(map(as_data, parts), object, len(parts))
    if type(tree) is not Node:
        return np.atleast_1d(tree)
    kind, values, attributes = tree
    classes = _classes(tree)
    if kind == wire.TEXTS:
        return np.array(values, dtype=object)
    if "factor" in classes:
        import pandas as pd

        codes = np.where(values == wire.NA_INTEGER, 0, values) - 1
        levels = ["NA" if level is None else level for level in attributes["levels"].content]
        return pd.Categorical.from_codes(codes, levels, ordered="ordered" in classes)
    if kind in (wire.DOUBLE, wire.COMPLEX):
        values = values.copy()
        # R's NA is a signalling NaN, which NumPy would warn of in arithmetic.
        values[np.isnan(values)] = np.nan
    elif (is_missing := values == wire.NA_INTEGER).any():
        values = np.where(is_missing, np.nan, values)
    else:
        values = values.astype(bool if kind == wire.LOGICAL else np.int64)
    if "Date" in classes:
        return (values * float(_SECONDS_IN_A_DAY)).astype("datetime64[s]").astype("datetime64[D]")
    return np.rint(values * 1e6).astype("datetime64[us]") if "POSIXct" in classes else values


def _column(tree: Any) -> Any:
    values = _vector(tree)
    if type(tree) is Node and tree.kind == wire.LOGICAL and values.dtype != bool:
        import pandas as pd

        return pd.arrays.BooleanArray(values == 1, np.isnan(values))
    return values


def _frame(node: Node, convert: Callable[[Any], Any]) -> Any:
    import pandas as pd

    rows = node.attributes["row.names"]
    if rows.kind == wire.INTEGER and wire.NA_INTEGER in rows.content[:1]:
        index = pd.RangeIndex(abs(rows.content[1]))
    else:
        # R counts rows from 1.
        index = pd.Index(
            rows.content.astype(int) - 1 if rows.kind == wire.INTEGER else rows.content
        )
    columns = dict(enumerate(map(convert, node.content)))
    frame = pd.DataFrame(columns, index=index)
    frame.columns = pd.Index(_names(node))
    return frame
