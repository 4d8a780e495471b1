import numpy as np
import pytest

from simstudy.store import cell
from simstudy.store.folder import Store
from simstudy.store.records import Record

PVALUE = ("", "pvalue")


def record(start, values, failed=()):
    notes = [{"kind": "error", "text": "no", "traceback": "", "replicates": list(failed)}]
    values = np.array([values], dtype=float)
    return Record("m", start, start + values.size, [PVALUE], values, notes if failed else [], {})


@pytest.fixture
def store(tmp_path):
    (tmp_path / "replicates").mkdir()
    return Store(tmp_path)


def test_a_write_torn_at_any_byte_loses_only_itself(store):
    first, torn, last = (record(start, [0.25, 0.5]).encode() for start in (0, 2, 4))
    for length in range(len(torn)):
        store.cell_path("c").write_bytes(first + torn[:length] + last)
        assert store.cell("c").missing("m", 7) == [(2, 4), (6, 7)]


def test_any_changed_byte_voids_its_record(store):
    first, second = record(0, [0.25]).encode(), record(1, [0.5]).encode()
    for position in range(len(first)):
        damaged = bytearray(first)
        damaged[position] ^= 0x40
        store.cell_path("c").write_bytes(damaged + second)
        assert store.cell("c").missing("m", 2) == [(0, 1)]


def test_later_records_win_across_windows(store, monkeypatch):
    monkeypatch.setattr(cell, "WINDOW", 2)
    store.append("c", [record(0, [0.1, np.nan, np.nan, np.nan, 0.5], failed=[1, 2, 3])])
    store.append("c", [record(1, [0.2, 0.3]), record(6, [0.7])])
    windows = list(store.cell("c").windows("m", 0, 9))
    values = np.concatenate([window.values[PVALUE] for window in windows])
    np.testing.assert_array_equal(values, [0.1, 0.2, 0.3, np.nan, 0.5, np.nan, 0.7])
    assert [note["replicates"] for window in windows for note in window.notes] == [[3]]
    assert store.cell("c").failed("m", 0, 9) == [(3, 4)]
