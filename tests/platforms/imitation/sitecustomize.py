"""On PYTHONPATH with IMITATE=darwin or win32, this shows simstudy's own modules that system.

Libraries still see Linux. What the system lacks is hidden. For Windows, ``Popen`` takes the
options that it takes there, and no file can be renamed or deleted while this process has it open.
"""

import builtins
import os
import select
import signal
import subprocess
import sys
import types
from contextlib import suppress
from pathlib import Path

SYSTEM = os.environ.get("IMITATE")
NOT_ON_MACOS = {"waitid", "sched_getaffinity"}
NOT_ON_WINDOWS = NOT_ON_MACOS | {
    *("fork", "register_at_fork", "setsid", "setpgid", "getpgid", "killpg", "wait", "WNOHANG"),
    *("getuid", "uname", "nice"),
}
SIGNAL_ON_WINDOWS = {
    *("SIGABRT", "SIGFPE", "SIGILL", "SIGINT", "SIGSEGV", "SIGTERM", "SIG_DFL", "SIG_IGN"),
    *("signal", "getsignal", "strsignal", "raise_signal", "default_int_handler", "Signals"),
}
NEW_GROUP = 0x200


def seen_as(module, lacking=(), **own):
    class Module(types.ModuleType):
        def __getattr__(self, name):
            if name in lacking:
                raise AttributeError(f"{SYSTEM} has no {module.__name__}.{name}")
            return own[name] if name in own else getattr(module, name)

        def __setattr__(self, name, value):
            setattr(module, name, value)

    return Module(module.__name__)


class WindowsPopen(subprocess.Popen):
    def __init__(self, *args, start_new_session=False, creationflags=0, pass_fds=(), **options):
        assert not pass_fds, "pass_fds is not supported on Windows"
        super().__init__(*args, start_new_session=bool(creationflags & NEW_GROUP), **options)

    def terminate(self):
        self.kill()


def refuse_open_files(event, arguments):
    if event not in ("os.rename", "os.remove"):
        return
    held = set()
    for descriptor in list(Path("/proc/self/fd").iterdir()):
        with suppress(OSError):
            held.add(descriptor.readlink())
    half = len(arguments) // 2
    for name, folder in zip(arguments[:half], arguments[half:], strict=True):
        base = "" if folder in (None, -1) else f"/proc/self/fd/{folder}"
        path = Path(base, os.fsdecode(name)).resolve()
        # The libraries' own locks are handled by their code for Linux.
        is_lock = "lease" in path.name or path.name.endswith("lock")
        if not is_lock and any(file.is_relative_to(path) for file in held):
            raise PermissionError(13, "The file is being used by another process", str(path))


def imitate():
    modules = {"sys": seen_as(sys, platform=SYSTEM), "os": seen_as(os, NOT_ON_MACOS)}
    if SYSTEM == "win32":
        modules |= dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"])
        modules |= {
            "os": seen_as(os, NOT_ON_WINDOWS),
            "select": seen_as(select, {"poll"}),
            "signal": seen_as(signal, set(dir(signal)) - SIGNAL_ON_WINDOWS),
            "subprocess": seen_as(
                subprocess, Popen=WindowsPopen, CREATE_NEW_PROCESS_GROUP=NEW_GROUP
            ),
        }
        signal.pthread_sigmask(signal.SIG_SETMASK, [])
        sys.addaudithook(refuse_open_files)
    usual = builtins.__import__

    def load(name, globals=None, locals=None, fromlist=(), level=0):
        if name not in modules or not str((globals or {}).get("__name__")).startswith("simstudy"):
            return usual(name, globals, locals, fromlist, level)
        if modules[name] is None:
            raise ModuleNotFoundError(f"{SYSTEM} has no {name}")
        return modules[name]

    builtins.__import__ = load


if SYSTEM:
    imitate()
