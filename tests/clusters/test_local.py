import asyncio
import json
import os
import subprocess
import sys

import pytest
from distributed import Security, rpc

from simstudy.clusters import open_client
from simstudy.clusters.keys import fresh_keys
from simstudy.errors import InputError

SCRIPT = """
import json, os, psutil, simstudy, threadpoolctl
from simstudy.clusters import open_client

def threads(x):
    import numba, scipy.linalg
    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    return {"most": max(numba.config.NUMBA_NUM_THREADS, *pools), "pools": len(pools)}

threads.returns = "metric"
before = dict(os.environ)
with open_client({"kind": "local", "workers": 1}) as client:
    study = {"generator": lambda rng: 0, "methods": [threads], "replicates": 2, "verify": False}
    found = simstudy.run(study, out="out", client=client).replicates
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [socket for process in family for socket in process.net_connections()]
    hosts = [socket.laddr.ip for socket in sockets if socket.status == "LISTEN"]
    report = {"hosts": hosts} | {name: float(found[name].max()) for name in ("most", "pools")}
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
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert set(report["hosts"]) == {"127.0.0.1"}
    assert report["pools"] > 0
    assert report["most"] == 1
    assert report["changed"] == {}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_while_the_workers_start_is_quiet():
    script = """
import os, signal, threading, time, psutil
from simstudy.clusters import open_client

def press():
    while not psutil.Process().net_connections():
        time.sleep(0.001)
    os.killpg(0, signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, daemon=True).start()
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


def test_only_the_keys_of_the_run_open_its_scheduler_and_workers(monkeypatch):
    async def identify(address, security):
        async with rpc(address, connection_args=security.get_connection_args("client")) as server:
            return (await asyncio.wait_for(server.identity(), 1))["type"]

    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    with open_client({"kind": "local"}) as client:
        (worker,) = client.cluster.workers.values()
        servers = {"Scheduler": client.scheduler.address, "Worker": worker.address}
        ours = client.security
        key, certificate = fresh_keys()
        # The certificate is no secret, so a stranger may well trust it.
        stranger = Security(
            tls_ca_file=ours.tls_ca_file, tls_client_key=key, tls_client_cert=certificate
        )
        for kind, address in servers.items():
            assert address.startswith("tls://127.0.0.1:")
            assert asyncio.run(identify(address, ours)) == kind
            for attempt in (address, stranger), (address.replace("tls", "tcp"), Security()):
                with pytest.raises(OSError):
                    asyncio.run(identify(*attempt))
