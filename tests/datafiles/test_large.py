"""Files of many blocks, and files beyond the limits."""

import bz2
import gzip
import io

import numpy as np
import pandas as pd
import pytest

from simstudy.datafiles import limits
from simstudy.errors import InputError

VALUES = np.random.default_rng(6).normal(size=(1500, 60))
TEXT = pd.DataFrame(VALUES).add_prefix("g").rename("{}-1".format).to_csv(lineterminator="\r\n")


def test_every_digit_of_every_block(read):
    table = read(TEXT.replace("1499-1", "café").encode("cp1252"))
    np.testing.assert_array_equal(table.matrix(), VALUES)
    assert table.rows[-1] == ("café", "row 1501")


@pytest.mark.parametrize(
    ("cell", "message"), [("1.2.3", r"'1\.2\.3' at row 1401 "), ("1,2", "row 1401: 62 fields")]
)
def test_a_late_fault_is_placed(read, cell, message):
    with pytest.raises(InputError, match=message):
        read(TEXT.replace(str(VALUES[1399, 7]), cell)).matrix()


@pytest.mark.parametrize("quote", ["", '"'])
def test_long_field(read, quote):
    with pytest.raises(InputError, match=r"row 2: a field is too long.* 131,072 characters"):
        read(f"a,b\n1.5,{quote}{'x' * 200_000}{quote}\n2.5,y\n")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_unpacked_size(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "BYTES_AT_ANY_EXPANSION", 10**6)
    with pytest.raises(InputError, match=r"unpacked size is over 1\.0 MB.*unpack it first"):
        read(pack(b"0.5,1.5\n" * 150_000))


@pytest.mark.parametrize("form", ["to_csv", "to_parquet", "to_excel", "npy"])
@pytest.mark.parametrize(("limit", "noun"), [("CELLS", "cells"), ("SIDE", "rows")])
def test_shape(read, monkeypatch, form, limit, noun):
    monkeypatch.setattr(limits, limit, 20)
    frame, file = pd.DataFrame(VALUES[:30, :2], columns=["a", "b"]), io.BytesIO()
    np.save(file, frame) if form == "npy" else getattr(frame, form)(file)
    with pytest.raises(InputError, match=f"limit of 20 {noun}"):
        read(file.getvalue())
