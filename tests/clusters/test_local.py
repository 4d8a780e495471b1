import json
import os
import subprocess
import sys

import pytest

from simstudy.clusters import open_client
from simstudy.errors import InputError

SCRIPT = """
import json, os, psutil, threadpoolctl
from simstudy.clusters import open_client

def threads():
    import numba, scipy.linalg
    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    return [numba.get_num_threads(), *pools]

before = dict(os.environ)
with open_client({"kind": "local", "workers": 1}) as client:
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [socket for process in family for socket in process.net_connections()]
    hosts = [socket.laddr.ip for socket in sockets if socket.status == "LISTEN"]
    report = {"hosts": hosts, "threads": client.submit(threads).result()}
print(json.dumps(report | {"changed": dict(os.environ.items() ^ before.items())}))
"""


def test_a_script_without_a_main_guard_gets_single_threaded_workers_on_loopback(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2", "NUMBA_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    report = json.loads(done.stdout)
    assert set(report["hosts"]) == {"127.0.0.1"}
    assert len(report["threads"]) > 1
    assert set(report["threads"]) == {1}
    assert report["changed"] == {}


def test_ctrl_c_while_the_workers_start_is_quiet():
    script = """
import os, signal, threading, time, psutil
from simstudy.clusters import open_client

def press():
    while len(psutil.Process().children()) < 2:
        time.sleep(0.01)
    time.sleep(0.1)
    os.killpg(0, signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press).start()
try:
    with open_client({"kind": "local", "workers": 1}):
        time.sleep(60)
except KeyboardInterrupt:
    print("interrupted")
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True)
    assert (done.stdout, done.stderr) == ("interrupted\n", "")


def test_an_absurd_number_of_workers_is_refused():
    with (
        pytest.raises(InputError, match="too many"),
        open_client({"kind": "local", "workers": 10**5}),
    ):
        pass
