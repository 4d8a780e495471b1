"""All that differs between Linux, macOS and Windows. No other module asks which one it is on."""

import codecs
import io
import os
import re
import shlex
import signal
import subprocess
import sys
import time
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from simstudy.escaping import in_encoding

SYSTEM = sys.platform

SENT_FROM_OUTSIDE = {-signal.SIGTERM, -signal.SIGINT, -getattr(signal, "SIGKILL", 9)}
"""The exit statuses of a process that, as a rule, someone else has ended."""

_PR_SET_CHILD_SUBREAPER = 36
_WINDOWS_CRASHES = {
    0xC0000005: "access violation",
    0xC000001D: "illegal instruction",
    0xC00000FD: "stack overflow",
    0xC0000374: "heap corruption",
    0xC0000409: "aborted",
}
_DEVICE = re.compile(r"(?i)^(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?=\.|$)")
_LONGEST_NAME = 200
_SHARING_SECONDS = 5


def _is_windows() -> bool:
    return SYSTEM == "win32"


# Commands and streams


def command_line(*words: object) -> str:
    """Write a command for the user to paste: into cmd.exe on Windows, and elsewhere into sh."""
    texts = list(map(str, words))
    if not _is_windows():
        return shlex.join(texts)
    may_expand = "".join(texts).count("%") > 1
    return " ".join(_for_cmd(text, may_expand) for text in texts)


def _for_cmd(word: str, may_expand: bool) -> str:
    """Quote a word. PowerShell needs quotes for a comma too, and Git Bash for a backslash."""
    if re.fullmatch(r"[\w./:=+-]+", word, re.ASCII):
        return word
    # Quotes do not stop cmd.exe from expanding %NAME%, and a caret works only outside them.
    parts = word.split("%") if may_expand else [word]
    doubled = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in parts)
    return "^%".join(f'"{part}"' if part or len(parts) == 1 else "" for part in doubled)


def spell_out_on_streams() -> None:
    """Have standard output and error spell out what their encoding lacks, such as α as alpha.

    A pipe on Windows has an encoding such as cp1252, in which printing a table would raise.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.closed:
            encoding = codecs.lookup(stream.encoding).name
            is_usual = stream.errors in ("strict", "surrogateescape", "backslashreplace")
            if is_usual and not encoding.startswith("utf"):
                stream.reconfigure(errors=_spelling_handler(encoding))


def _spelling_handler(encoding: str) -> str:
    def rest_of_line(error: Any) -> tuple[str, int]:
        text = error.object
        end = stop if (stop := text.find("\n", error.start)) >= 0 else len(text)
        return in_encoding(text[error.start : end], encoding), end

    codecs.register_error(name := f"simstudy-{encoding}", rest_of_line)
    return name


def print_file(text: str) -> None:
    """Print the content of a file. Except on a terminal it is UTF-8, with its own line ends."""
    if hasattr(sys.stdout, "buffer") and not sys.stdout.isatty():
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode("utf-8", "backslashreplace"))
    else:
        sys.stdout.write(text)


# Files


def is_reserved(name: str) -> bool:
    """Tell whether Windows takes a file of this name for a device, such as ``aux``."""
    return bool(_DEVICE.match(name))


def file_name(name: str) -> str:
    """Give a name that all three systems allow: the name itself, if it is plain."""
    short = name.encode("utf-8", "replace")[:_LONGEST_NAME].decode("utf-8", "ignore")
    return _DEVICE.sub(r"\1_", re.sub(r"[^\w.+-]|\.$", "_", short) or "_")


def file_names(names: Iterable[str], taken: Collection[str] = ()) -> dict[str, str]:
    """Give each name a `file_name` that differs from the others and ``taken``, even in any case.

    Of names that would clash, the first keeps its own.
    """
    chosen = dict.fromkeys(names, "")
    used = set(map(_folded, taken))
    for name in chosen:
        safe = file_name(name)
        while _folded(safe) in used or (safe != name and safe in chosen):
            safe += "_"
        used.add(_folded(safe))
        chosen[name] = safe
    return chosen


def _folded(name: str) -> str:
    """macOS ignores case and how accents are composed, and Windows compares in upper case."""
    return unicodedata.normalize("NFC", name.upper().casefold())


def move(source: Path, target: Path) -> Path:
    """Rename, over any file there. Windows refuses while a reader has either open, so wait."""
    deadline = time.monotonic() + _SHARING_SECONDS
    while _is_windows() and time.monotonic() < deadline:
        with suppress(PermissionError):
            return source.replace(target)
        time.sleep(0.02)
    return source.replace(target)


def is_flocked(descriptor: int, *, exclusive: bool) -> bool:
    """Take a file's flock if the system and the disk have one, and tell if another holds it."""
    if not _is_windows():
        import fcntl

        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def passes_pipes() -> bool:
    """Tell whether a child can inherit a pipe, and open it by its name under ``/dev/fd``."""
    return not _is_windows() and Path("/dev/fd").is_dir()


# Processes


def has_fork() -> bool:
    """Tell whether there is ``fork``, and with it sessions and signals that can be caught."""
    return not _is_windows()


def forks_safely() -> bool:
    """Tell whether a fork can use libraries that were loaded before it. Those of macOS crash."""
    return SYSTEM == "linux"


def has_subreaper() -> bool:
    """Tell whether `adopt_orphans` has an effect."""
    return SYSTEM == "linux"


def adopt_orphans(adopt: bool = True) -> None:
    """Keep among this process's descendants those whose parents have ended."""
    if has_subreaper():
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(adopt), 0, 0, 0)


def may_have_children() -> bool:
    """False if this process is known to have none, which takes one system call."""
    if hasattr(os, "waitid"):
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
    return True


def own_group() -> dict[str, Any]:
    """Give the options of ``Popen`` for a process that Ctrl-C in this terminal must not reach."""
    if _is_windows():
        return {"creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}
    return {"start_new_session": True}


def reset_interrupts() -> None:
    """In a process of its `own_group`, undo what the parent has done to keep Ctrl-C out."""
    if _is_windows():
        # The console is shared, so this could only be the user's Ctrl-C, which is the driver's.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        signal.pthread_sigmask(signal.SIG_SETMASK, [])
        signal.signal(signal.SIGINT, signal.default_int_handler)


def kill_group(leader: int) -> None:
    """Kill what is left of the group of a process, even one that has ended. Windows cannot."""
    if not _is_windows():
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def cause_of_exit(status: int) -> str:
    """Describe the exit status of a process that has crashed."""
    if _is_windows():
        return _WINDOWS_CRASHES.get(status % 2**32, f"exit status {status}")
    return str(signal.strsignal(-status)) if status < 0 else f"exit status {status}"
