"""The lock on disks whose flock fails as those of NFS, Lustre and Cray do."""

import errno
import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

from simstudy.errors import InputError, RunError
from simstudy.store import lock
from simstudy.store.folder import Store

fcntl = pytest.importorskip("fcntl")

HOLDER = """
import socket, sys
if sys.argv[2]:
    socket.gethostname = lambda: sys.argv[2]
import fcntl, pathlib
from simstudy.store import lock
fcntl.flock = lambda *arguments: None
lock.LEASE_SECONDS = 1.0
with lock.Lock(pathlib.Path(sys.argv[1])).held():
    print(flush=True)
    sys.stdin.read()
"""


def without_flock(monkeypatch, number):
    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524])
def test_a_study_runs_where_flock_fails(throwaway, monkeypatch, number):
    without_flock(monkeypatch, number)
    with Store(throwaway.out).locked(), pytest.raises(InputError, match=f"process {os.getpid()} "):
        throwaway.run()
    assert throwaway.run().complete
    assert Store(throwaway.out).holder() is None


@pytest.mark.parametrize("host", ["", "node17"])
def test_a_live_holder_is_named_and_a_killed_one_gives_way(tmp_path, monkeypatch, host):
    without_flock(monkeypatch, errno.ENOSYS)
    store, command = Store(tmp_path), [sys.executable, "-c", HOLDER, tmp_path, host]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        name = f"process {holder.pid} on {host or socket.gethostname()}"
        time.sleep(1.2)
        assert store.holder() == name
        with pytest.raises(InputError, match=name), store.locked():
            pass
        holder.kill()
    with store.locked():
        assert store.holder() == f"process {os.getpid()} on {socket.gethostname()}"


def test_a_writer_that_was_superseded_writes_no_more(tmp_path, monkeypatch):
    without_flock(monkeypatch, errno.ENOLCK)
    first, second = Store(tmp_path), Store(tmp_path)
    with first.locked():
        (tmp_path / ".lease").unlink()
        with second.locked():
            time.sleep(0.2)
            with pytest.raises(RunError, match="lost its lock"):
                first.append("cell", [])
            second.append("cell", [])


IN_A_CONTAINER = """
import pathlib, subprocess, sys
from simstudy.store.lock import Lock
folder, holder = sys.argv[1:]
command = [sys.executable, "-c", holder, folder, ""]
with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
    writer.stdout.readline()
    print(Lock(pathlib.Path(folder)).holder().replace(str(writer.pid), "PID", 1))
    writer.kill()
print(Lock(pathlib.Path(folder)).holder())
"""


def test_a_killed_writer_is_seen_to_be_dead_in_a_container(tmp_path):
    container = ["unshare", "--pid", "--fork", "--mount-proc"]
    if not shutil.which("unshare") or subprocess.run([*container, "true"]).returncode:
        pytest.skip("needs the right to make a PID namespace")
    command = [*container, sys.executable, "-c", IN_A_CONTAINER, tmp_path, HOLDER]
    printed = subprocess.check_output(command, text=True)
    assert printed.splitlines() == [f"process PID on {socket.gethostname()}", "None"]
