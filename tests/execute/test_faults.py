"""Each disaster ends in the results of a clean run."""

import os
import random
import signal
import subprocess
import sys

import pytest

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError

resource = pytest.importorskip("resource")

HELD = """
    def held(x, rng):
        '''Wait at the 50th call for as long as there is a file named hold.'''
        count("held")
        here = Path(__file__).parent
        while (here / "hold").exists() and (here / "held.calls").stat().st_size >= 50:
            (here / f"{os.getpid()}.waiting").touch()
            time.sleep(0.01)
        return rng.uniform()
"""

# Forking spares each of the doomed runs a second of imports.
KILLER = """
import os, random, signal, sys, time
import simstudy.config.compose, simstudy.execute.studies, simstudy.report, simstudy.summarise.cube
from simstudy.execute import backlog

backlog.TASK_SECONDS = 0.005
moments = random.Random(4)
for _ in range(20):
    if not (child := os.fork()):
        simstudy.run(sys.argv[1], ["cluster=serial"], sys.argv[2])
        time.sleep(60)
    manifest = os.path.join(sys.argv[2], "manifest.json")
    began = os.path.exists(manifest) and os.stat(manifest).st_mtime_ns
    if moments.random() < 0.8:
        while not os.path.exists(manifest) or os.stat(manifest).st_mtime_ns == began:
            assert os.waitpid(child, os.WNOHANG)[0] == 0
            time.sleep(0.002)
    time.sleep(moments.uniform(0, 0.1))
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
"""


def start_held(study, *words):
    study.model(HELD)
    study.use("held", "z_test")
    study.write("hold", "")
    process = study.start(*words)
    study.wait_for(lambda: list(study.folder.glob("*.waiting")) or process.poll() is not None)
    assert process.poll() is None, process.communicate()[1]
    return process


def test_sigkill_of_the_driver_at_twenty_moments(throwaway):
    throwaway.model(
        "def slow(x):\n    count('slow')\n    time.sleep(0.001)\n    return z_test(x)\n"
    )
    throwaway.use("slow", "coin", replicates=300)
    subprocess.run([sys.executable, "-c", KILLER, throwaway.file, throwaway.out], check=True)
    throwaway.calls("slow")
    results = throwaway.run()
    assert throwaway.calls("slow") < 600
    throwaway.assert_equals_clean_run(results)


def test_a_live_run_locks_its_folder_and_a_dead_one_does_not(throwaway, capsys):
    process = start_held(throwaway, "cluster.workers=1")
    with pytest.raises(InputError, match="another run is writing"):
        throwaway.run()
    assert main(["prune", str(throwaway.out)]) == 2
    assert main(["status", str(throwaway.out)]) == 0
    assert "study: running" in capsys.readouterr().out

    # Only the driver: its orphaned worker must not hold the lock either.
    process.kill()
    process.wait()
    assert not simstudy.open_results(throwaway.out).complete
    assert not (throwaway.out / "cube.zarr").exists()
    assert main(["status", str(throwaway.out)]) == 0
    assert "unfinished" in capsys.readouterr().out
    (throwaway.folder / "hold").unlink()
    throwaway.assert_equals_clean_run(throwaway.run())


def test_sigkill_of_a_worker(throwaway):
    process = start_held(throwaway, "cluster.workers=1")
    (waiting,) = throwaway.folder.glob("*.waiting")
    os.kill(int(waiting.stem), signal.SIGKILL)
    (throwaway.folder / "hold").unlink()
    _, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    throwaway.assert_equals_clean_run(simstudy.open_results(throwaway.out))


@pytest.mark.parametrize("cluster", ["cluster=serial", "cluster.workers=1"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_flushes_and_says_how_to_resume(throwaway, cluster, number):
    process = start_held(throwaway, cluster)
    # A terminal sends Ctrl-C to the whole group, and so does SLURM its SIGTERM.
    os.killpg(process.pid, number)
    _, errors = process.communicate(timeout=180)
    assert process.returncode == 1
    assert "run the same command again to resume" in errors
    assert "Traceback" not in errors
    stored = simstudy.open_results(throwaway.out).cube.n_valid.sel(test="held").sum()
    assert stored == 49 if cluster == "cluster=serial" else 0 < stored < 50
    (throwaway.folder / "hold").unlink()
    throwaway.assert_equals_clean_run(throwaway.run())


@pytest.mark.parametrize("damage", ["empty", "truncated", "zeroed", "flipped", "deleted"])
def test_damaged_files_are_computed_again(throwaway, damage):
    throwaway.run("replicates=30")
    throwaway.run()
    chance = random.Random(damage)
    for path in [path for path in sorted(throwaway.out.rglob("*")) if path.is_file()]:
        content = path.read_bytes()
        cut = chance.randrange(len(content) or 1)
        damaged = {
            "truncated": content[:cut],
            "zeroed": content[:cut].ljust(len(content), b"\0"),
            "flipped": content[:cut] + bytes(255 - b for b in content[cut : cut + 1]),
        }.get(damage, b"")
        path.write_bytes(damaged + content[cut + 1 :] * (damage == "flipped"))
        if damage == "deleted":
            path.unlink()
    throwaway.assert_equals_clean_run(throwaway.run())


def test_a_write_that_fails_halfway(throwaway):
    throwaway.configure(replicates=1000)
    process = throwaway.start(
        "cluster=serial",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    _, errors = process.communicate(timeout=180)
    assert process.returncode == 1
    assert "cannot write" in errors
    assert "Traceback" not in errors
    assert 12_000 in [path.stat().st_size for path in throwaway.out.glob("replicates/*")]
    throwaway.assert_equals_clean_run(throwaway.run())
