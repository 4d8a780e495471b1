"""Workers on hosts of their own, over links that fail. scripts/test-hosts isolates them all."""

import json
import sys
from pathlib import Path

import numpy as np
import psutil

SCHEDULER = "10.0.0.1"
DASK = (sys.executable, "-m", "dask")
QUIET = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
STUDY = """
replicates: 100
generator: model.py:resampled
grid: {population: [population.npy], delta: [0, 0.2, 0.4]}
methods: {t: model.py:t_test}
"""
# A host's calls leave marks on its own disk, and the thirtieth waits while that has a file `hold`.
MODEL = """
import os, time
import numpy as np
from scipy import stats

def resampled(rng, population, delta):
    return rng.choice(np.load(population), 20) + delta

def t_test(x):
    if os.path.exists("is_worker"):
        with open("calls", "a") as marks:
            marks.write(".")
        while os.path.getsize("calls") == 30 and os.path.exists("hold"):
            time.sleep(0.05)
    return stats.ttest_1samp(x, 0)
"""


class Host:
    """A Dask worker with its own address, and an empty disk in place of the study's folder."""

    def __init__(self, site, name, address):
        self.site, self.name = site, name
        for command in (
            f"ip netns add {name}",
            f"ip link add name {name} type veth peer name eth0 netns {name}",
            f"ip link set dev {name} master switch up",
            f"ip -n {name} address add {address}/24 dev eth0",
            f"ip -n {name} link set dev eth0 up",
            f"ip -n {name} link set dev lo up",
        ):
            site.say(*command.split())
        boot = 'mount -t tmpfs tmpfs "$0" && cd "$0" && touch is_worker hold && exec "$@"'
        self.worker = site.spawn(
            *("ip", "netns", "exec", name, "sh", "-c", boot, Path.cwd()),
            *(*DASK, "worker", f"tcp://{SCHEDULER}:8786", "--host", address, *QUIET),
            *("--nthreads", "1", "--no-nanny"),
        )
        self.disk = Path(f"/proc/{self.worker.pid}/root{Path.cwd()}")

    def pids(self):
        return {int(pid) for pid in self.site.say("ip", "netns", "pids", self.name).split()}

    def calls(self):
        marks = self.disk / "calls"
        return marks.stat().st_size if marks.exists() else 0

    def release(self):
        (self.disk / "hold").unlink()


def test_a_study_survives_a_cut_link_and_a_slow_one(site):
    Path("study.yaml").write_text(STUDY)
    Path("model.py").write_text(MODEL)
    np.save("population.npy", np.random.default_rng(0).normal(size=20_000))
    site.say("ip", "link", "add", "name", "switch", "up", "type", "bridge")
    site.say("ip", "address", "add", f"{SCHEDULER}/24", "dev", "switch")
    scheduler = site.spawn(*DASK, "scheduler", "--host", SCHEDULER, "--port", "8786", *QUIET)
    cut, slow = Host(site, "cut", "10.0.0.2"), Host(site, "slow", "10.0.0.3")
    limit = ("root", "tbf", "rate", "400kbit", "burst", "4kb", "latency", "2s")
    site.say("tc", "qdisc", "add", "dev", "slow", *limit)
    site.say("tc", "-n", "slow", "qdisc", "add", "dev", "eth0", *limit)
    site.wait_for(lambda: any(c.laddr.port == 8786 for c in psutil.net_connections()))

    driver = site.start("cluster=external", f"cluster.address=tcp://{SCHEDULER}:8786")
    site.wait_for(lambda: cut.calls() == slow.calls() == 30)
    assert sorted(file.name for file in cut.disk.iterdir()) == ["calls", "hold", "is_worker"]
    # The link goes while its worker holds a task, and neither end is told.
    site.say("ip", "link", "set", "dev", "cut", "nomaster")
    cut.release()
    slow.release()
    assert driver.wait(300) == 0

    assert slow.calls() > 300 - 30
    (queue,) = json.loads(site.say("tc", "-s", "-j", "qdisc", "show", "dev", "slow"))
    assert queue["overlimits"] > 0
    assert queue["bytes"] > Path("population.npy").stat().st_size
    site.assert_equal_to_a_serial_run()

    # The cluster is left running. The worker that is cut off gives up, and ends its runner.
    site.wait_for(lambda: slow.pids() == {slow.worker.pid})
    assert scheduler.poll() is None
    cut.worker.wait(300)
    site.wait_for(lambda: not cut.pids())
    assert {process.pid for process in site.pythons()} == {scheduler.pid, slow.worker.pid}
