"""The formats of GEO and the Broad Institute, and those of other statistical programs."""

import gzip
import io

import pandas as pd
import pytest

from simstudy.datafiles import read_whole
from simstudy.errors import InputError

SERIES = """\
!Series_title\t"A 5" disc, and "more" besides"

!Sample_title\t"liver, 1"\t"liver, 2"\t"brain"
!Sample_geo_accession\t"GSM1"\t"GSM2"\t"GSM3"
!Sample_characteristics_ch1\t"age: 31"\t"state: ill"\t"age: 40"
!Sample_characteristics_ch1\t"state: well"\t""\t"state: ill: very"
!series_matrix_table_begin
"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"
7892501\t1.5\t2.5\tnull
7892502\t4.5\t5.5\t6.5
!series_matrix_table_end
"""


def column(table, name):
    return table.cells(table.find(name))


def test_series_matrix(read):
    table = read(gzip.compress(SERIES.encode()))
    assert table.names == ("GSM1", "GSM2", "GSM3") and table.rows[0] == ("7892501", "row 9")
    assert table.missing.tolist() == [[False, False, True], [False] * 3]
    assert column(table.annotations, "state") == ["well", "ill", "ill: very"]
    assert column(table.annotations, "age") == ["31", "", "40"]


def test_series_matrix_with_no_values_describes_samples(tmp_path):
    lines = (line for line in SERIES.splitlines(keepends=True) if line[0] != "7")
    (tmp_path / "series.txt").write_text("".join(lines))
    assert column(read_whole(tmp_path / "series.txt"), "title") == ["liver, 1", "liver, 2", "brain"]


@pytest.mark.parametrize("end", [None, -len("!series_matrix_table_end\n")])
def test_skip_rows_makes_a_series_matrix_a_plain_table(read, end):
    assert read(SERIES[:end], skip_rows=7).values.shape == (2, 3)


def test_gct(read):
    table = read("#1.2\t\t\t\n3\t2\t\t\nName\tDescription\ta\tb\nx\t7157\t1\t2\ny\t672\t3\t4\n")
    assert table.matrix().tolist() == [[1, 2], [3, 4]]
    assert "declares 3 × 2 values, but has 2 rows" in table.notes[0]
    table = read("#1.3\n1\t2\t2\t1\nid\tsym\tlen\ta\tb\ndose\tna\tna\t5\t10\nx\tX\t900\t1\t2\n")
    assert table.matrix().tolist() == [[1, 2]] and column(table.annotations, "dose") == ["5", "10"]


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        ("0 0 1", "xxy"),
        ("y\tx\tx", "yxx"),
        ("1 0 0", "yxx"),
        ("p q p", "xyx"),
        ("2 1 1", "xyy"),
        ("Y X X", "yxx"),
    ],
)
def test_cls(tmp_path, labels, classes):
    (tmp_path / "a.cls").write_text(f"3 2 1\n#x y\n{labels}\n")
    table = read_whole(tmp_path / "a.cls")
    assert column(table, "class") == list(classes)
    assert bool(table.notes) == (labels == "1 0 0")


def test_numeric_cls(tmp_path):
    (tmp_path / "a.cls").write_text("#numeric\n#dose\n0.5 1 2\n")
    assert read_whole(tmp_path / "a.cls").matrix().tolist() == [[0.5], [1], [2]]


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_with_labelled_values(read, version):
    frame = pd.DataFrame({"arm": pd.Categorical(["b", "a"]), "x": [-99.99, None]})
    frame.astype({"x": "f4"}).to_stata(file := io.BytesIO(), version=version, write_index=False)
    table = read(file.getvalue(), keep=["arm"], na=("-99.99",))
    assert table.groups(0) == {"b": [0], "a": [1]} and table.missing[:, 1].all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SERIES[:-30], "cut short"),
        (SERIES.replace('REF"\t"GSM1', 'REF"\t"GSM9'), "name other samples"),
        ("3 2 1\n# a b\na b a\n", "Give it to --samples"),
        ("4 2 1\n# a b\na b a\n", "declares 4 samples"),
        (b"<stata_dta><header>", "a Stata file that cannot be read"),
        (b"$FL2@(#) IBM SPSS STATISTICS", "an SPSS file"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14\x11\xcf", "a SAS data set"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!", "a SAS transport file"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_characteristic_that_is_given_twice_keeps_both_values(read):
    table = read(SERIES.replace("age: 31", "state: old"))
    assert column(table.annotations, "state") == ["old; well", "ill", "ill: very"]
