"""Errors and warnings, grouped by what they say."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from simstudy.escaping import printable
from simstudy.limits import has_outgrown
from simstudy.platforms import command_line
from simstudy.store.records import Note, message_group
from simstudy.wording import counted

_MOST_GROUPS = 100
_MOST_SHOWN = 8


@dataclass(frozen=True)
class Message:
    """An error or warning of the method ``source``, with the first place where it arose."""

    source: str
    kind: str
    text: str
    count: int
    traceback: str
    cell: str
    replicate: int


class MessageGroups:
    def __init__(self) -> None:
        self._groups: dict[tuple[str, str, str], Message] = {}

    def add(self, source: str, cell: str, notes: Iterable[Note]) -> None:
        for note in sorted(notes, key=lambda note: note["replicates"][0]):
            kind, text, replicates = note["kind"], note["text"], note["replicates"]
            group = source, kind, message_group(text)
            if group not in self._groups and len(self._groups) >= _MOST_GROUPS:
                text = f"other {kind}s, too varied to list"
                group = source, kind, text
            first = Message(source, kind, text, 0, note["traceback"], cell, replicates[0])
            message = self._groups.get(group, first)
            self._groups[group] = replace(message, count=message.count + len(replicates))

    def sorted(self) -> list[Message]:
        return sorted(self._groups.values(), key=lambda m: (m.kind != "error", -m.count))


def describe_messages(messages: Sequence[Message], folder: Path, replayable: bool = True) -> str:
    """List messages with their counts, and each error's traceback and how to replay it."""
    lines = []
    for message in messages[:_MOST_SHOWN]:
        verb = "failed" if message.kind == "error" else "warned"
        count = counted(message.count, "replicate")
        lines.append(f"  {message.source} {verb} on {count}: {message.text}")
        if message.kind == "error":
            cell = ["--cell", message.cell] if message.cell else []
            replay = ["simstudy", "replay", str(folder), *cell, "--replicate"]
            lines += textwrap.indent(message.traceback, "    ").splitlines()
            place = f"replicate {message.replicate}" + f" of {message.cell}" * bool(message.cell)
            command = f"see one with: {command_line(*replay)} {message.replicate}"
            if has_outgrown(message.text):
                # A replay has no limit, and could take all of the machine's memory.
                command = f"first on {place}; raise the limit and add --retry-failed"
            lines.append(f"    {command if replayable else f'first on {place}'}")
    if len(messages) > _MOST_SHOWN:
        lines.append(f"  and {len(messages) - _MOST_SHOWN} more, in Results.messages")
    return printable("\n".join(lines))
