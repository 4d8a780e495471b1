"""Parse ``key=value`` with Hydra's grammar, and apply it."""

import contextlib
import itertools
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override as HydraOverride
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from simstudy.config.ranges import range_as_written
from simstudy.config.settings import Layer, Settings
from simstudy.config.suggest import unknown
from simstudy.config.values import literal, number_literal
from simstudy.config.yaml_file import MAX_DEPTH, MAX_VALUES
from simstudy.errors import InputError

# A drive, a share or a dot with a single backslash. One that is doubled is in Hydra's spelling.
_WINDOWS_PATH = re.compile(
    r"""(?<=[=,:\[(\s])(?:[A-Za-z]:|\\\\[\w.$?-]+|\.\.?)\\(?![\\'"])(?:[^,\]}'"\\]|\\(?!['"]))*"""
)


@dataclass(frozen=True, eq=False)
class Override:
    """One change from the command line."""

    source: str
    key: tuple[str, ...]
    value: Any
    parsed: HydraOverride

    @property
    def adds(self) -> bool:
        return self.parsed.is_add() or self.parsed.is_force_add()

    def layer(self, settings: Settings) -> Layer:
        """The change as a layer, once its key is known to make sense."""
        section, *rest = self.key
        known = settings.get((section,))
        if rest and not self.adds and rest[0] not in (known if isinstance(known, dict) else ()):
            # Validation cannot tell a mistyped variable or label from a new one.
            if section == "vars":
                raise self.error(unknown("variable", rest[0], known or (), "(+ adds a new one)"))
            if section == "methods" and self.value is None and len(rest) == 1:
                raise self.error(unknown("method label", rest[0], known or ()))
        for length in range(1, len(self.key)):
            if isinstance(settings.get(self.key[:length]), list):
                name = ".".join(self.key[:length])
                raise self.error(f"{name} is a list; give the whole of it, as {name}=[...]")
        return Layer(self.source, {self.key[-1]: self.value}).under(self.key[:-1])

    def delete_from(self, settings: Settings) -> None:
        parent = settings.get(self.key[:-1])
        known = parent if isinstance(parent, dict) else {}
        if self.key[-1] not in known:
            raise self.error(unknown("key", self.key[-1], known))
        if self.value is not None and self.value != known[self.key[-1]]:
            raise self.error(f"not removed, because its value is {known[self.key[-1]]!r}")
        settings.remove(self.key)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")


def parse_override(text: str) -> Override:
    source = f"override {text if len(text) < 80 else text[:77] + '...'!r}"
    if "=" not in text and not text.startswith("~"):
        raise InputError(
            f"{source}: expected key=value; put quotes around an override that has spaces"
        )
    depths = itertools.accumulate((c in "[{(") - (c in "]})") for c in text)
    if max(depths) > MAX_DEPTH or text.partition("=")[0].count(".") > MAX_DEPTH:
        raise InputError(f"{source}: nested more than {MAX_DEPTH} levels deep")
    if (parsed := _parse(text)) is None:
        raise InputError(f"{source} cannot be read; write key=value, key=[1,2] or key={{a:1}}")
    key = tuple(unicodedata.normalize("NFC", _unescape(parsed.key_or_group)).split("."))
    if not parsed.is_sweep_override():
        return Override(source, key, _value(parsed._value, text), parsed)
    if key[0] not in ("grid", "alpha") and key[2:3] != ("vary",):
        raise InputError(f"{source}: a list needs brackets, and text with commas needs 'quotes'")
    if parsed.is_range_sweep() and (written := text.partition("=")[2].strip()).startswith("range"):
        try:
            return Override(source, key, range_as_written(written), parsed)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    try:
        values: list[Any] = list(itertools.islice(parsed.sweep_iterator(), MAX_VALUES + 1))
    except (HydraException, ValueError):
        raise InputError(f"{source}: expected a list, or range(start,stop,step)") from None
    if len(values) > MAX_VALUES:
        raise InputError(f"{source}: too large, with over {MAX_VALUES:,} values")
    if parsed.is_range_sweep():
        # Or range(0,1,0.1) would hold 0.7000000000000001, a different cell from 0.7.
        values = [round(value, 12) for value in values]
    return Override(source, key, _value(values, text), parsed)


def _parse(text: str) -> HydraOverride | None:
    """Parse, and take as text a value such as a path that Hydra would want quoted."""
    key, _, value = _escape(text).partition("=")
    spellings = [_escape(text)]
    if not re.match(r"""\s*[\[{("']""", value) and "${" not in value:
        spellings.append(f"{key}={QuotedString(value, Quote.single).with_quotes()}")
    for spelling in spellings:
        with contextlib.suppress(HydraException):
            return OverridesParser.create().parse_overrides([spelling])[0]
    return None


def _value(value: Any, text: str) -> Any:
    if isinstance(value, QuotedString):
        return _unescape(value.text)
    if isinstance(value, str):
        return literal(_unescape(value))
    if isinstance(value, list):
        return [_value(item, text) for item in value]
    if isinstance(value, dict):
        return {_unescape(str(key)): _value(item, text) for key, item in value.items()}
    if isinstance(value, float):
        # Hydra reads 1e4 as a float too, which is how a size is often typed.
        sizes = re.findall(r"(?<![\w.])[0-9]+[eE][-+]?[0-9]+\b", text)
        return number_literal(value, is_float=abs(value) not in map(float, sizes))
    return value


def _escape(text: str) -> str:
    """Disguise what is not ASCII, as Hydra's grammar is, and the backslashes of Windows paths."""
    text = _WINDOWS_PATH.sub(lambda path: path[0].replace("\\", "_U00005c_"), text)
    return re.sub(r"[^\x00-\x7f]", lambda match: f"_U{ord(match[0]):06x}_", text)


def _unescape(text: str) -> str:
    return re.sub(r"_U(0[0-9a-f]{5})_", lambda match: chr(int(match[1], 16)), text)
