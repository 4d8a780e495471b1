import io
import pickle
import shlex

import numpy as np
import pytest

import simstudy
from simstudy.cli import main


@pytest.fixture
def study(throwaway):
    throwaway.model("""
        def faulty(x):
            secret = 6 * 7
            if x[0] > 2:
                raise ValueError("too \\x1b[31mlarge")
            return z_test(x)
    """)
    sizes = [{"n": 3, "mean": 0}, {"n": 3, "mean": 1.5}]
    throwaway.use("faulty", "coin", grid={"size": sizes})
    return throwaway


def run(study, *words):
    return main(["run", str(study.file), "cluster=serial", "--out", str(study.out), *words])


def test_run_prints_its_table_and_a_command_that_replays_a_failure(study, capsys, monkeypatch):
    assert run(study) == 0
    table, errors = capsys.readouterr()
    assert "faulty" in table
    assert "ValueError" not in table
    assert "\x1b" not in errors
    assert errors.count("Traceback") == 1

    command = shlex.split(errors.partition("see one with: simstudy ")[2].splitlines()[0])
    monkeypatch.setattr("sys.stdin", io.StringIO("p secret\ncontinue\n"))
    assert main([*command, "--pdb", "--save", str(study.folder / "x.npz")]) == 1
    output, errors = capsys.readouterr()
    assert "42" in output.split()
    assert "in faulty" in errors
    assert np.load(study.folder / "x.npz")["arr_0"][0] > 2


def test_replay_repeats_the_stored_replicate(study, capsys):
    stored = float(study.run().pvalues.sel(test="coin", replicate=17)[1])
    command = ["replay", str(study.out), "--cell", "mean=15e-1", "--replicate", "17"]
    assert main([*command, "--method", "coin", "--save", str(study.folder / "x.pkl")]) == 0
    assert capsys.readouterr().out == f"coin  pvalue={stored!r}\n"
    assert pickle.loads((study.folder / "x.pkl").read_bytes()).shape == (3,)

    study.edit("model.py", "rng.uniform()", "0.5")
    main(command)
    assert "coin may not repeat the stored result" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--cell n=3 --replicate 0", "does not settle the axis size; choose from n=3,mean=0; "),
        ("--cell mean=7 --replicate 0", "matches no value of the axis size"),
        ("--cell meen=0 --replicate 0", "did you mean 'mean'"),
        ("--cell mean=0 --replicate 60", "between 0 and 59"),
        ("--cell mean=0 --replicate 0 --method con", "did you mean 'coin'"),
    ],
)
def test_replay_refuses_what_the_study_lacks(study, capsys, words, message):
    study.run()
    assert main(["replay", str(study.out), *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_status_counts_replicates_and_failures(study, capsys):
    failed = int(study.run().cube.n_failed.sum())
    assert main(["status", str(study.out)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "study: complete"
    assert lines[3].split() == ["faulty", "120", "120", str(failed)]
    assert main(["status", str(study.folder)]) == 2


def test_dry_run_stores_nothing_and_knows_what_is_stored(study, capsys):
    assert run(study, "--dry-run") == 0
    assert "120 replicates (0 are stored)" in capsys.readouterr().out
    assert not study.out.exists()
    study.run("replicates=10")
    assert run(study, "--dry-run") == 0
    output = capsys.readouterr().out
    assert "100 replicates (20 are stored)" in output
    assert "on one core" in output
    assert "1.6 kB" in output


def test_total_failure_exits_with_1(study, capsys):
    assert run(study, "grid.size=[{n:3,mean:99}]") == 1
    assert "faulty failed on all" in capsys.readouterr().err


def test_a_serial_command_frees_cyclic_garbage_as_it_goes(throwaway):
    throwaway.model("""
        import weakref

        ALIVE = weakref.WeakSet()


        class Fit:
            pass


        def share_alive(x):
            fit = Fit()
            fit.itself = fit
            ALIVE.add(fit)
            return len(ALIVE) / 10_000
    """)
    throwaway.use("share_alive", replicates=5000)
    process = throwaway.start("cluster=serial")
    process.communicate()
    assert process.returncode == 0
    assert simstudy.open_results(throwaway.out).pvalues.max() < 0.2
