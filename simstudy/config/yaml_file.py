"""Read YAML as people type and save it, keeping the line of every key."""

import codecs
import re
import unicodedata
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from simstudy.config.settings import Key, Layer
from simstudy.config.values import literal
from simstudy.errors import InputError

MAX_BYTES = 2_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 20
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(path: Path, source: str) -> tuple[Layer, str | None]:
    """A file's mapping, and the package of its ``# @package`` line if it has one."""
    text = _read_text(path, source)
    builder = _Builder(text, source)
    try:
        values = builder.document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    if not isinstance(values, dict):
        raise InputError(f"{source}, line 1: expected lines of 'key: value', like 'seed: 1'")
    heading = re.match(r"(?:[ \t]*(?:#.*)?\n)*", text)
    package = re.search(r"(?m)^# *@package +(\S+)", heading[0]) if heading else None
    return Layer(source, values, builder.lines), package[1] if package else None


def _read_text(path: Path, source: str) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{source} is too large for a study file (over {MAX_BYTES:,} bytes)")
    try:
        text = _decode(raw, source)
    except UnicodeDecodeError:
        raise InputError(f"{source} is not text in a known encoding; save it as UTF-8") from None
    text = re.sub("\r\n?", "\n", text).rstrip("\x1a")
    if odd := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(f"{source}, line {line}: {odd[0]!r} is not text; is this a YAML file?")
    # Text pasted from a web page or a word processor has spaces that YAML does not know.
    text = re.sub("[\u00a0\u2007\u2009\u202f]", " ", re.sub("[\u200b\ufeff]", "", text))
    # Nor does it allow a tab on a line without content, or the fence of a Markdown block.
    return re.sub(r"(?m)^([ \t]+(?=#|$)|```\w*$)", "", text)


def _decode(raw: bytes, source: str) -> str:
    for mark, encoding in MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding)
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    # Line by line, since one line pasted in from elsewhere must not garble the others.
    lines, guessed = [], []
    for number, line in enumerate(raw.splitlines(), 1):
        try:
            lines.append(line.decode("utf-8"))
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252"))
            if not re.sub(r"(^|\s)#.*", "", lines[-1]).isascii():
                guessed.append(f"line {number} was read as Windows-1252: {lines[-1]!r}")
    if guessed:
        warnings.warn(f"{source} is not UTF-8; {guessed[0]}", stacklevel=1)
    return "\n".join(lines) + "\n"


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    lines = text.split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    line, problem = lines[index][:500], f"not valid YAML: {error.problem}"
    if re.match(r" *\t", line):
        problem = "YAML does not allow tabs in indentation; use spaces"
    elif re.search(r"[\[{].*[^\"']\$\{", line):
        problem = 'inside [...] or {...}, put quotes around an interpolation: "${vars.x}"'
    elif "escape" in problem or "hexdecimal" in problem:
        problem = "inside double quotes a backslash is an escape; use / or single quotes"
    elif error.context_mark and error.context_mark.line != index:
        problem += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return InputError(f"{source}, line {index + 1}: {problem}")


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Builder:
    """Builds plain data from parser events, so that limits apply before anything expands."""

    def __init__(self, text: str, source: str) -> None:
        self.text = text
        self.source = source
        self.events: Iterator[Any] = yaml.parse(text, LOADER)
        self.lines: dict[Key, int] = {}
        self.anchors: dict[str, Any] = {}
        self.n_values = 0

    def document(self) -> Any:
        values = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                document = self.value(next(self.events), ())
                if values is not None and document is not None:
                    raise self.error(event, "a second YAML document starts here; remove the ---")
                values = values if document is None else document
        return {} if values is None else values

    def error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.source}, line {_line(event)}: {message}")

    def count(self, event: Any, depth: int) -> None:
        self.n_values += 1
        if self.n_values > MAX_VALUES:
            raise self.error(event, f"too large: the file holds over {MAX_VALUES:,} values")
        if depth > MAX_DEPTH:
            raise self.error(event, f"nested more than {MAX_DEPTH} levels deep")

    def value(self, event: Any, path: Key) -> Any:
        self.count(event, len(path))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"*{event.anchor} refers to no complete anchor above it")
            return self.copy(self.anchors[event.anchor], event, len(path))
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool)", event.tag):
            raise self.error(event, f"the YAML tag {event.tag!r} is not allowed in a study")
        value: Any
        if isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(path)
        else:
            value = self.scalar(event)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def copy(self, value: Any, event: Any, depth: int) -> Any:
        self.count(event, depth)
        if isinstance(value, dict):
            return {key: self.copy(item, event, depth + 1) for key, item in value.items()}
        if isinstance(value, list):
            return [self.copy(item, event, depth + 1) for item in value]
        return value

    def scalar(self, event: Any) -> Any:
        text = event.value
        if event.style or (event.tag or "").endswith("str"):
            return text
        if re.match("[“”‘’„].*[“”‘’]$", text):
            raise self.error(event, f"{text} has curly quotes; use straight ones")
        self.refuse_comma_in_number(event, is_key=False)
        return literal(text)

    def refuse_comma_in_number(self, event: Any, is_key: bool) -> None:
        """YAML would read [0,25, 1,000] as four numbers, and {sd: 1,5} as two keys."""
        text, start = event.value, event.start_mark.index
        before = re.search(r"(?<![\w.])[0-9]+,$", self.text[max(start - 20, 0) : start])
        if before and text.isdigit():
            around = self.text[max(start - 80, 0) : start + 80]
            spaced = rf"[0-9], +-?{before[0]}{text}\b|\b{before[0]}{text}[,;] +-?[0-9]"
            if is_key or re.match("0[0-9]", text) or re.search(spaced, around):
                text = before[0] + text
        if re.fullmatch(r"-?[0-9]+(,[0-9]+)+", text):
            raise self.error(
                event,
                f"{text} is ambiguous: write numbers like 0.05 and 1000, and lists like [1, 2]",
            )

    def sequence(self, path: Key) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            key = (*path, len(items))
            self.lines[key] = _line(event)
            items.append(self.value(event, key))
        return items

    def mapping(self, path: Key) -> dict[str, Any]:
        items: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a name, not a list or a mapping")
            name = unicodedata.normalize("NFC", event.value)
            key = (*path, name)
            if name in items:
                raise self.error(event, f"duplicate key {name!r}, first on line {self.lines[key]}")
            self.lines[key] = _line(event)
            value = self.value(next(self.events), key)
            if value is None and not event.style and re.search(r"\w[:=]\S|\s=\s", name):
                raise self.error(event, f"write {name!r} as 'key: value', with a colon and a space")
            if value is None and not event.style:
                self.refuse_comma_in_number(event, is_key=True)
            if name != "<<":
                items[name] = value
                continue
            for parent in value if isinstance(value, list) else [value]:
                if not isinstance(parent, dict):
                    raise self.error(event, "<< takes a mapping, or a list of mappings")
                inherited = parent | inherited
        return inherited | items
