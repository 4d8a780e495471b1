import shutil

import pytest

import simstudy
from simstudy.cli import main


@pytest.mark.parametrize("loss", ["files", "one file", "one byte"])
def test_all_agree_that_a_folder_has_lost_replicates(throwaway, capsys, loss):
    throwaway.run()
    files = sorted(throwaway.out.glob("replicates/*"))
    if loss == "one byte":
        files[0].write_bytes(files[0].read_bytes()[:-1])
    else:
        for file in files[: 1 if loss == "one file" else None]:
            file.unlink()

    assert main(["status", str(throwaway.out)]) == 0
    assert "unfinished: it has lost" in capsys.readouterr().out
    with pytest.warns(UserWarning, match="unfinished: it has lost"):
        results = simstudy.open_results(throwaway.out)
    assert not results.complete
    assert results.n_missing.sum() > 0
    assert "Unfinished" in results.table()
    assert "This study is unfinished" in results.page()
    throwaway.assert_equals_clean_run(throwaway.run())


@pytest.mark.parametrize("gone", [["cube.zarr"], ["replicates"], ["replicates", "manifest.json"]])
def test_all_agree_that_the_replicates_or_the_cube_alone_are_complete(throwaway, capsys, gone):
    throwaway.run()
    for path in (throwaway.out / name for name in gone):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert main(["status", str(throwaway.out)]) == 0
    status, results = capsys.readouterr().out, simstudy.open_results(throwaway.out)
    assert "study: complete" in status
    assert ("cube only" in status) == ("cube only" in results.page()) == ("replicates" in gone)
    assert results.complete
    assert "Unfinished" not in results.table()
