"""A file that is broken, or can be read in two ways, gets a message with the cause and the cure."""

import gzip

import numpy as np
import pandas as pd
import pytest

from simstudy.datafiles import Layout, read_table
from simstudy.errors import InputError


def read(folder, content, **layout):
    path = folder / "data.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, Layout(**layout))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("\n , \n", "holds no table"),
        ("a,b,c\n", "no rows of data"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "row 3: 2 fields where most rows have 3"),
        ("a,b,c\n1,2,3\n4,5,5,6\n6,7,8\n", "row 3: 4 fields where most rows have 3"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "row 1: too few fields for a header"),
        ("a,b\n1.5,2.5,3.5\n4.5,5.5,6.5\n", "row 1: 2 fields where most rows have 3"),
        ("1.5,2.5\n3,4.5,5.5\n6,7.5,8.5\n", "row 1: 2 fields"),
        ("1.5,2.5,,,,\n" + "1.5,2,3,4,5,6\n" * 3, "row 1: too few fields"),
        ('a,b\n1,"x\n2,y\n3,z\n', "row 2: a quotation mark is not closed"),
        ("a,b\n1,2\0\n", "line 2: a NUL"),
        (b"a,b\n1,\x81\n", "line 2: this is not UTF-8 or cp1252 text.*--encoding"),
        (gzip.compress(b"a,b\n1,2\n" * 50, mtime=0)[:-9], "damaged or cut short"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"PAR1\x15 broken", "not a readable Parquet"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "an xls"),
        ("a,b\n1.5,2\n\n3.5,<LOD\n", r"'<LOD' at row 4, column 2 \('b'\)"),
        ("id,a,b\nx,NA,NA\ny,1.5,2\nz,2.5,3\n", r"2 missing values: 'NA' at row 2 \('x'\)"),
        ("a,b\n1.5,inf\n2.5,1e999\n1,2\n", "2 non-numeric values: 'inf'"),
        ("a,b\n1.5,1_000\n2.5,3\n", "'1_000' at row 2"),
        ("a;b\n1,5;2,25\n3.5;4,5\n", "'3.5' at row 3"),
    ],
)
def test_broken_file(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content).matrix()


@pytest.mark.parametrize(
    ("content", "message", "readings"),
    [
        ('a,b\n"1,200",7\n', "--decimal", {"decimal": {".": [[1200, 7]], ",": [[1.2, 7]]}}),
        ("a;b\n1.200;7\n", "--decimal", {"decimal": {".": [[1.2, 7]], ",": [[1200, 7]]}}),
        (
            "7157,672,1956\n.5,1.5,2.5\n",
            "--header or --no-header",
            {"header": {True: [[0.5, 1.5, 2.5]], False: [[7157, 672, 1956], [0.5, 1.5, 2.5]]}},
        ),
        (
            "mouse,x\n104,.5\n101,1.5\n117,2.5\n",
            "--id 'mouse' or --no-id",
            {
                "id_column": {
                    "mouse": [[0.5], [1.5], [2.5]],
                    False: [[104, 0.5], [101, 1.5], [117, 2.5]],
                }
            },
        ),
    ],
)
def test_ambiguous_file_is_refused_until_an_option_decides(tmp_path, content, message, readings):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
    for option, choices in readings.items():
        for choice, expected in choices.items():
            assert read(tmp_path, content, **{option: choice}).matrix().tolist() == expected


@pytest.mark.parametrize(
    "names",
    [np.linspace(400.5, 410, 12), np.random.default_rng(0).permutation(12) * 37 + 1000],
    ids=["wavelengths", "gene numbers"],
)
def test_numeric_names_above_counts_are_not_taken_for_data(tmp_path, names):
    counts = np.random.default_rng(1).poisson(3, size=(8, 12))
    with pytest.raises(InputError, match="--header"):
        read(tmp_path, pd.DataFrame(counts, columns=names).to_csv(index=False))


@pytest.mark.parametrize("names", [range(5), range(2019, 2024)], ids=["positions", "years"])
def test_a_few_numeric_names_above_counts(tmp_path, names):
    counts = np.random.default_rng(1).poisson(3, size=(8, 5))
    with pytest.raises(InputError, match="--header"):
        read(tmp_path, pd.DataFrame(counts, columns=names).to_csv(index=False))


@pytest.mark.parametrize(
    ("ids", "mean"),
    [
        ([3, 10, 24, 25, 60, 71, 80, 99], 1e6),
        ([104, 101, 108, 102, 107, 103, 109, 105], 1e6),
        ([7157, 672, 1956, 348, 5290, 25, 4609, 3845], 1),
    ],
    ids=["ascending", "shuffled", "alone in having no ties"],
)
def test_numeric_identifiers_beside_counts_are_not_taken_for_data(tmp_path, ids, mean):
    counts = pd.DataFrame(np.random.default_rng(1).poisson(mean, (8, 6))).add_prefix("g")
    assert read(tmp_path, counts.to_csv(index=False)).matrix().shape == (8, 6)
    with pytest.raises(InputError, match="--id 'mouse' or --no-id"):
        read(tmp_path, counts.set_axis(ids).to_csv(index_label="mouse"))


def test_slip_in_the_first_row_of_a_headerless_file_does_not_make_it_a_header(tmp_path):
    with pytest.raises(InputError, match="--no-header"):
        read(tmp_path, "1.5,2.5o,3.5\n4.5,5.5,6.5\n7.5,8.5,9.5\n")


def test_skip_rows_passes_a_full_row_above_the_header(tmp_path):
    content = "left,left,right\na,b,c\n1.5,2,3\n2.5,3,4\n3.5,4,5\n"
    with pytest.raises(InputError, match="'a' at row 2"):
        read(tmp_path, content).matrix()
    assert read(tmp_path, content, skip_rows=1).names == ("a", "b", "c")


def test_stated_marks_of_missing_values(tmp_path):
    table = read(tmp_path, "a,b\n-999.0,1.5\n2.5,n.d.\n1,1\n", na=("-999", "N.D."))
    assert table.missing.tolist() == [[True, False], [False, True], [False, False]]


def test_two_sheets_of_numbers_need_a_choice(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, value in ("raw", 1.5), ("Scaled", 2.5):
            pd.DataFrame({"a": [value, 0]}).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(InputError, match=r"'raw', 'Scaled'.*--sheet"):
        read_table(path)
    with pytest.raises(InputError, match="Did you mean 'Scaled'"):
        read_table(path, Layout(sheet="scale"))
    assert read_table(path, Layout(sheet="scaled")).matrix().tolist() == [[2.5], [0]]


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.array([{}, {}]), "Python objects"), (np.zeros((2, 2, 2)), r"shape \(2, 2, 2\)")],
)
def test_npy_that_is_no_matrix(tmp_path, array, message):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "x.npy")


def test_finding_columns(tmp_path):
    table = read(tmp_path, "Cat,CAT,weight\n1.5,2,3\n")
    assert table.find("CAT") == 1
    with pytest.raises(InputError, match=r"could be any of column 1 \('Cat'\), column 2"):
        table.find("cat")
    with pytest.raises(InputError, match="Did you mean 'weight'"):
        table.find("wieght")


def test_absent_file(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_table(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("names", "digits"),
    [(np.arange(29.5, 10, -2), 3), ([0, 0.5, 1, 2, 4], 3), ([0, 1], 3), ([0, 1, 2], 0)],
    ids=["spectrum", "times", "two from pandas", "three from pandas, over counts"],
)
def test_a_header_of_numbers_is_not_taken_for_data(tmp_path, names, digits):
    values = np.random.default_rng(0).normal(20, 3, (9, len(names))).round(digits)
    text = pd.DataFrame(values, columns=names).to_csv(index=False)
    with pytest.raises(InputError, match="--header or --no-header"):
        read(tmp_path, text)
    assert read(tmp_path, text.partition("\n")[2], id_column=False).values.shape == values.shape
