"""Options as a message advises them: ready to be pasted into a shell, and to mean what was said."""

import re
from collections.abc import Iterable

from simstudy.platforms import command_line


def option(flag: str, value: str) -> str:
    """A flag with one value, such as ``--paired 'mouse'``."""
    word, mark = command_line(value), command_line(" ")[0]
    # Quotation marks also show where a plain name ends and the sentence goes on.
    word = f"{mark}{word}{mark}" if word == value else word
    return f"{flag}{'=' if value.startswith('-') or flag == '--na' else ' '}{word}"


def list_option(flag: str, names: Iterable[str]) -> str:
    """A flag with names between commas, of which one that has a comma goes in quotation marks."""
    fields = (
        '"{}"'.format(name.replace('"', '""')) if re.search('[,"]', name) else name
        for name in names
    )
    return option(flag, ",".join(fields))
