"""The command's default cluster begins in a fork, which must change no result."""

import sys

import pytest

import simstudy

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux gets a head start")

MODEL = """
    import sys

    def where(x):
        is_fork = "simstudy.cli" in sys.modules
        if is_fork and x[0] > 1:
            {fault}
        return {{"estimate": x[0], "statistic": float(is_fork)}}
"""


@pytest.mark.parametrize("fault", ["pass", "raise RuntimeError", "os.abort()", "time.sleep(600)"])
def test_workers_start_only_if_the_fork_cannot_finish_cleanly(throwaway, monkeypatch, fault):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    throwaway.model(MODEL.format(fault=fault))
    throwaway.use("where")
    process = throwaway.start()
    _, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    results = simstudy.open_results(throwaway.out)
    assert results.complete
    assert results.messages == []
    assert bool(results.replicates.statistic.all()) == (fault == "pass")
