import itertools
import shutil
from types import SimpleNamespace

import pytest

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError
from simstudy.plan.shards import Shard, read_shard
from simstudy.store import spans
from simstudy.store.folder import Store

COUNTED = """
    def counted(x, rng):
        count("counted")
        if x[0] > 1 and "OUTAGE" in os.environ:
            raise OSError("the server is down")
        return rng.uniform()
"""


@pytest.fixture
def study(throwaway):
    throwaway.model(COUNTED)
    throwaway.use("counted", "z_test")

    def shard(text, *words, out=throwaway.out):
        return main(["run", str(throwaway.file), *words, "--shard", text, "--out", str(out)])

    throwaway.shard = shard
    return throwaway


def merge(*words):
    return main(["merge", *map(str, words)])


def contents(folder):
    return {p: (p.read_bytes(), p.stat().st_mtime_ns) for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("target", [None, 0.01])
@pytest.mark.parametrize(("n_cells", "replicates", "total"), [(1, 10, 4), (7, 5, 3), (3, 2, 8)])
def test_the_shares_are_even_and_make_up_the_study(n_cells, replicates, total, target):
    cells = [str(number) for number in range(n_cells)]
    manifest = SimpleNamespace(
        cells=["out", *cells], most=lambda key: replicates * (key != "out"), target_mcse=target
    )
    shares = [Shard(number, total).share(manifest) for number in range(1, total + 1)]
    dealt = [(key, r) for share in shares for key, (span,) in share.items() for r in range(*span)]
    assert sorted(dealt) == list(itertools.product(cells, range(replicates)))
    sizes = [sum(map(spans.size, share.values())) for share in shares]
    assert max(sizes) - min(sizes) <= (replicates if target else 1)


def slurm(index, first, last, count):
    names = ("ID", "MIN", "MAX", "COUNT")
    values = zip(names, (index, first, last, count), strict=True)
    return {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in values}


@pytest.mark.parametrize(
    ("text", "environment", "expected"),
    [
        ("3/40", {}, (3, 40)),
        ("auto", slurm(3, 1, 4, 4), (3, 4)),
        ("auto", slurm(0, 0, 3, 4), (1, 4)),
        ("auto", {"SGE_TASK_ID": "2", "SGE_TASK_FIRST": "1", "SGE_TASK_LAST": "9"}, (2, 9)),
        ("auto", {"LSB_JOBINDEX": "2", "LSB_JOBINDEX_END": "5"}, "auto/40"),
        ("auto/5", {"LSB_JOBINDEX": "2"}, (2, 5)),
        ("auto/5", {"LSB_JOBINDEX": "0"}, "needs a job of an array"),
        ("auto/4", slurm(3, 3, 3, 1), (3, 4)),
        ("auto/9", {"PBS_ARRAY_INDEX": "7"}, (7, 9)),
        ("auto", slurm(3, 3, 3, 1), "auto/40"),
        ("auto", slurm(1, 1, 3, 2), "auto/40"),
        ("auto", {"SGE_TASK_ID": "undefined"}, "needs a job of an array"),
        ("0/4", {}, "from 1 to N"),
        ("5/4", {}, "from 1 to N"),
        ("3", {}, "takes K/N"),
    ],
)
def test_a_shard_is_read_or_refused(text, environment, expected):
    if isinstance(expected, tuple):
        assert read_shard(text, environment) == expected
    else:
        with pytest.raises(InputError, match=expected):
            read_shard(text, environment)


@pytest.mark.parametrize(
    ("indices", "is_whole"),
    [("[1-9]", True), ("[1-9]%2", True), ("[7-9]", False), ("[1-3,7]", False), ("[1-9:2]", False)],
)
def test_only_a_whole_lsf_array_gives_the_number_of_shards(
    indices, is_whole, tmp_path, monkeypatch
):
    (tmp_path / "bjobs").write_text(
        '#!/bin/sh\n[ "$*" = "-A -w 123" ] || exit 255\n'
        "echo JOBID ARRAY_SPEC OWNER NJOBS PEND DONE RUN EXIT SSUSP USUSP PSUSP\n"
        f"echo '123      study{indices} user1 9 8 0 1 0 0 0 0'"
    )
    (tmp_path / "bjobs").chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    environment = {"LSB_JOBID": "123", "LSB_JOBINDEX": "7", "LSB_JOBINDEX_END": "9"}
    if is_whole:
        assert read_shard("auto", environment) == (7, 9)
    else:
        with pytest.raises(InputError, match="auto/40"):
            read_shard("auto", environment)


def test_shards_merge_to_one_run_and_a_run_fills_the_gaps(study, tmp_path, capsys):
    folders = [tmp_path / name for name in "abc"]
    for number, folder in enumerate(folders, 1):
        assert study.shard(f"{number}/3", out=folder) == 0
        assert study.calls("counted") == 40
    assert capsys.readouterr().out == ""
    assert not simstudy.open_results(folders[0]).complete
    before = [contents(folder) for folder in folders]

    assert merge(study.out, folders[2], folders[0]) == 0
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "40 replicates missing, in 2 cells\n  mean=0: 20-39" in printed.err
    assert "absent or unfinished: 2/3" in printed.err
    assert not (study.out / "cube.zarr").exists()
    filled = study.run()
    assert study.calls("counted") == 40

    # A merge that was cut short in the middle of a record, and then made twice.
    whole = tmp_path / "whole"
    merge(whole, folders[1])
    for file in whole.glob("replicates/*"):
        file.write_bytes(file.read_bytes()[:-30])
    assert merge(whole, *folders) == 0
    merged = contents(whole / "replicates")
    assert merge(whole, *reversed(folders)) == 0
    assert "z_test" in capsys.readouterr().out
    assert contents(whole / "replicates") == merged
    assert [contents(folder) for folder in folders] == before
    study.assert_equals_clean_run(filled)
    study.assert_equals_clean_run(simstudy.open_results(whole))


def test_an_array_extends_its_folder_and_the_last_shard_merges(study, capsys):
    study.run("replicates=50", "target_mcse=0.04", "min_replicates=10")
    done = study.calls("counted")
    settings = "replicates=400", "target_mcse=0.04", "min_replicates=10"
    for number in (2, 3, 1):
        assert merge(study.out, "--if-finished") == 0
        assert Store(study.out).manifest().replicates == 50
        assert study.shard(f"{number}/3", *settings) == 0
    main(["status", str(study.out)])
    assert "3 of 3 shards finished" in capsys.readouterr().out
    assert merge(study.out, "--if-finished") == 0
    results = simstudy.open_results(study.out)
    assert done + study.calls("counted") == results.cube.n_valid.sel(test="counted").sum()
    study.assert_equals_clean_run(results, *settings)


def test_a_plain_run_takes_what_the_shards_of_its_folder_have(study):
    study.shard("2/2")
    study.run()
    assert study.calls("counted") == 120


@pytest.mark.parametrize("order", [1, -1])
def test_a_success_replaces_a_failure_in_either_order(study, tmp_path, monkeypatch, order):
    folders = [tmp_path / "failing", tmp_path / "sound"]
    study.run(out=folders[1])
    monkeypatch.setenv("OUTAGE", "1")
    assert study.run(out=folders[0]).messages
    monkeypatch.delenv("OUTAGE")
    merge(study.out, *folders[::order])
    shutil.rmtree(folders[0])
    study.assert_equals_clean_run(simstudy.open_results(study.out))


def test_results_that_should_be_equal_and_are_not_get_a_warning(study, tmp_path, capsys):
    study.model("def counted(x):\n    return time.time() % 1\n")
    for name in "ab":
        study.run(out=tmp_path / name)
    merge(study.out, tmp_path / "a", tmp_path / "b")
    assert "120 results differed between folders" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("override", "reason"),
    [
        ("seed=2", "the seed went from 1 to 2"),
        ("grid.mean=[0,2]", "their grids differ"),
        ("+methods.coin=model.py:coin", "only one has coin"),
        ("generator.n=6", "n went from unset to 6"),
    ],
)
def test_different_studies_are_refused(study, tmp_path, capsys, override, reason):
    study.run(out=tmp_path / "a")
    study.run(override, out=tmp_path / "b")
    before = contents(tmp_path / "a" / "replicates")
    assert merge(study.out, tmp_path / "a", tmp_path / "b") == 2
    assert reason in capsys.readouterr().err
    assert not study.out.exists()
    assert merge(tmp_path / "a", tmp_path / "b") == 2
    assert contents(tmp_path / "a" / "replicates") == before
    assert simstudy.open_results(tmp_path / "a").complete
