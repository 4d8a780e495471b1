"""Options as a message advises them: ready to be pasted into a shell, and to mean what was said."""

import re
import shlex
from collections.abc import Iterable


def option(flag: str, value: str) -> str:
    """A flag with one value, such as ``--paired 'mouse'``."""
    word = shlex.quote(value)
    word = word if word.startswith("'") else f"'{word}'"
    return f"{flag}{'=' if value.startswith('-') or flag == '--na' else ' '}{word}"


def list_option(flag: str, names: Iterable[str]) -> str:
    """A flag with names between commas, of which one that has a comma goes in quotation marks."""
    fields = (
        '"{}"'.format(name.replace('"', '""')) if re.search('[,"]', name) else name
        for name in names
    )
    return option(flag, ",".join(fields))
