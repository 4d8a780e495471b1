"""Each form of file gives exactly the numbers, names and groups of the clean one."""

import bz2
import gzip
import lzma
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest

from simstudy.datafiles import Layout, read_table

NAMES = ("gène", "g 2", "g3")
VALUES = np.random.default_rng(1).normal(size=(6, 3)) * [1, 100, 1e-5]
LABELS = ["témoin", "case", "case", "témoin", "case", "témoin"]
IDS = [f"s{i}" for i in range(6)]
FRAME = pd.DataFrame({"class": LABELS, **dict(zip(NAMES, VALUES.T, strict=True))})
CSV = FRAME.to_csv(index=False)
TSV = FRAME.to_csv(index=False, sep="\t")
HEADER, *BODY = CSV.splitlines(keepends=True)


def with_first(name, values):
    return pd.concat([pd.Series(values, name=name), FRAME], axis=1)


def as_r_writes(sep, decimal="."):
    """write.table: quoted text, and no header field above the row names."""
    frame = FRAME.set_axis([str(i) for i in range(1, 7)])
    return frame.to_csv(sep=sep, decimal=decimal, index_label=False, quoting=2)


def assert_clean(table, names=NAMES, group="class"):
    column = table.find(group)
    assert list(table.groups(column).items()) == [("témoin", [0, 3, 5]), ("case", [1, 2, 4])]
    data = table.without(columns=[column])
    assert data.names == names
    np.testing.assert_array_equal(data.matrix(), VALUES)


PLAIN = {
    "csv": CSV,
    "tsv": TSV,
    "pipes": CSV.replace(",", "|"),
    "gzip": gzip.compress(CSV.encode()),
    "gzipped tsv": gzip.compress(TSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": TSV.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CSV).encode("utf-16-be"),
    "utf-16 with no mark": CSV.encode("utf-16-le"),
    "decomposed accents": unicodedata.normalize("NFD", CSV),
    "semicolons": FRAME.to_csv(index=False, sep=";"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "tabs and decimal commas": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "excel's sep line": "sep=;\n" + FRAME.to_csv(index=False, sep=";"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no final newline": CSV.rstrip(),
    "empty rows": "\n" + HEADER + "\n" + "  \n".join(BODY) + ",,,\n\n",
    "trailing delimiters": CSV.replace("\n", ",\n"),
    "trailing delimiters below the header": HEADER + "".join(BODY).replace("\n", ",\n"),
    "spaces around fields": CSV.replace(",", " , "),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "typographic minus": CSV.replace("-", "−"),
    "labels in mixed case": HEADER + "".join(BODY[:2]) + "".join(BODY[2:]).replace("case", " CASE"),
    "header in another case": CSV.replace("class", " Class "),
}


@pytest.mark.parametrize("form", PLAIN)
def test_form_needs_no_comment(read, form):
    table = read(PLAIN[form])
    assert_clean(table)
    assert table.notes == ()


NOTED = {
    "cp1252": (CSV.encode("cp1252"), "cp1252"),
    "title": ("Leukaemia study\n\n" + CSV, "Leukaemia study"),
    "title padded by excel": ("Leukaemia study,,,\n,,,\n" + CSV, "Leukaemia study"),
    "export details": ("Exported,2024-03-01\nRows,6\n" + CSV, "2 rows of title"),
    "long preamble": ("# a comment\n" * 12 + CSV, "12 rows of title"),
    "title with other delimiters": ("One, two, three\n" + TSV, "One, two, three"),
    "totals": (CSV + "Total,1.5,2.5,3.5\n", "row 8, labelled 'Total'"),
    "pandas index": (FRAME.to_csv(), "column 1 as row names"),
    "index saved twice": (with_first("Unnamed: 0", range(6)).to_csv(), "Unnamed: 0"),
    "shuffled index": (FRAME.set_axis([9, 4, 7, 1, 30, 2]).to_csv(), "column 1 as row names"),
    "text id": (with_first("mouse", IDS).to_csv(index=False), "'mouse'"),
    "numeric id": (with_first("PatientID", [7, 7, 3, 90, 2, 5]).to_csv(index=False), "PatientID"),
    "counter": (with_first("X", range(1, 7)).to_csv(index=False), "'X'"),
    "id at the end": (FRAME.assign(sample_id=range(50, 56)).to_csv(index=False), "sample_id"),
    "write.table": (as_r_writes(" "), "column 1 as row names"),
    "write.table with tabs": (as_r_writes("\t"), "column 1 as row names"),
    "write.table with decimal commas": (as_r_writes(" ", ","), "column 1 as row names"),
}


@pytest.mark.parametrize("form", NOTED)
def test_form_is_read_with_a_note(read, form):
    content, note = NOTED[form]
    table = read(content)
    assert_clean(table)
    assert note in " ".join(table.notes)


def test_no_header(read):
    table = read("".join(BODY), keep=["V1"])
    assert_clean(table, ("V2", "V3", "V4"), group="V1")
    assert "no header" in table.notes[0]


@pytest.mark.parametrize("style", ["%.18e", "%30.18e"])
def test_savetxt(tmp_path, style):
    np.savetxt(tmp_path / "x.txt", VALUES, fmt=style)
    np.testing.assert_array_equal(read_table(tmp_path / "x.txt").matrix(), VALUES)


@pytest.mark.parametrize("index", [False, True])
def test_numbered_header_of_a_bare_data_frame_is_not_data(read, index):
    table = read(pd.DataFrame(VALUES).to_csv(index=index))
    assert table.names == ("0", "1", "2")
    np.testing.assert_array_equal(table.matrix(), VALUES)


def test_genes_in_rows(read):
    table = read(FRAME.set_axis(IDS).T.to_csv(), keep=()).transposed()
    assert_clean(table)
    assert [row.name for row in table.rows] == IDS


def test_stated_encoding(read):
    assert read("ген,b\n1.5,2\n".encode("cp1251"), encoding="cp1251").names == ("ген", "b")


@pytest.mark.parametrize("index", [None, IDS, [9, 4, 7, 1, 30, 2]])
def test_parquet(read, index):
    frame = FRAME if index is None else FRAME.set_axis(index)
    table = read(frame.astype({"class": "category"}).to_parquet())
    assert_clean(table)
    assert table.rows[1].name == ("" if index is None else str(index[1]))


def test_parquet_index_can_hold_the_groups(read):
    assert_clean(read(FRAME.set_index("class").to_parquet()))


def test_parquet_nulls_booleans_and_infinities(read):
    frame = pd.DataFrame({"a": pd.array([1, None], "Int64"), "b": [True, False], "c": [np.inf, 1]})
    table = read(frame.to_parquet())
    assert table.missing.tolist() == [[False] * 3, [True, False, False]]
    assert table.groups(1) == {"True": [0], "False": [1]}
    assert table.is_text[0, 2] and table.cell(0, 2) == "inf"


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "i2"])
def test_npy(tmp_path, dtype):
    array = VALUES.astype(dtype)
    np.save(tmp_path / "x.npy", array)
    np.testing.assert_array_equal(read_table(tmp_path / "x.npy").matrix(), array)


@pytest.mark.parametrize("form", ["plain", "offset", "title", "notes first", "numbers as text"])
def test_xlsx(tmp_path, form):
    frame = FRAME.round(10)
    book = openpyxl.Workbook()
    sheet = book.active
    if form == "notes first":
        sheet.append(["Measured in 2024"])
        sheet = book.create_sheet("data")
    if form in ("offset", "title"):
        sheet.append(["Leukaemia study" if form == "title" else None])
    for row in [list(frame), *frame.to_numpy().tolist()]:
        cells = list(map(str, row)) if form == "numbers as text" else row
        sheet.append([None, *cells] if form == "offset" else cells)
    book.save(tmp_path / "x.XLSX")
    table = read_table(tmp_path / "x.XLSX", keep=["class"])
    assert table.names == ("class", *NAMES)
    assert table.groups(0) == {"témoin": [0, 3, 5], "case": [1, 2, 4]}
    np.testing.assert_array_equal(table.values[:, 1:], frame[list(NAMES)])
    assert table.rows[0].place == ("row 3" if form in ("offset", "title") else "row 2")


def test_a_column_with_a_part_is_never_an_identifier(read):
    content = with_first("sample", range(1, 7)).to_csv(index=False)
    assert read(content, keep=["Sample"]).names[0] == "sample"
    assert read(content, id_column=False).names[0] == "sample"


def test_genes_whose_names_end_in_id_are_data(read):
    assert read("BID,ID1,MID\n3,4,5\n3,7,8\n").names == ("BID", "ID1", "MID")


def test_equal_numbers_are_one_label_and_none_is_a_label(read):
    table = read("dose,arm,x\n1,None,.5\n1.0,-,.6\n2,none,.7\nNA,,.8\n", keep=["dose"])
    assert table.groups(0) == {"1": [0, 1], "2": [2]}
    assert table.groups(1) == {"None": [0, 2], "-": [1]}


def test_spaces_in_labels_are_not_delimiters(read):
    table = read("sample,class\nmouse 1,dose 1\nmouse 2,dose 2\n")
    assert table.groups(0) == {"dose 1": [0], "dose 2": [1]}


def test_a_stated_decimal_comma_leaves_a_workbooks_numbers_as_they_are(tmp_path):
    book = openpyxl.Workbook()
    for row in ["a", "b"], [1.234, "2,5"], [1.5e-20, "1.234,5"]:
        book.active.append(row)
    book.save(tmp_path / "x.xlsx")
    table = read_table(tmp_path / "x.xlsx", Layout(decimal=","))
    assert table.matrix().tolist() == [[1.234, 2.5], [1.5e-20, 1234.5]]
