"""Reading a table from any of the supported formats."""

from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path

from simstudy.datafiles.binary import frame_table, npy_frame, parquet_frame
from simstudy.datafiles.decode import decode, read_bytes
from simstudy.datafiles.header import tabulate
from simstudy.datafiles.identifiers import name_rows
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.records import sheet_records, text_records
from simstudy.datafiles.table import Table
from simstudy.errors import InputError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls or password-protected workbook",
    b"\x89HDF": "an HDF5 file",
    b"X\n\x00\x00": "an RDS file",
    b"RDX2\n": "an RData file",
    b"RDX3\n": "an RData file",
    b"ARROW1": "a Feather file",
}


def read_table(
    path: str | PathLike[str], layout: Layout | None = None, *, keep: Collection[str] = ()
) -> Table:
    """Read delimited text, an xlsx workbook, Parquet or ``.npy``, compressed or not.

    The format is told from the contents, never from the name.

    Parameters
    ----------
    path : path-like
    layout : Layout, optional
        What is known of the file. The rest is inferred.
    keep : collection of str
        Columns that the caller will use, which are therefore not taken for identifiers.

    Returns
    -------
    Table
        Text and missing values are kept, for the caller to use or refuse. Show its ``notes``.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in two ways.
    """
    path, layout = Path(path), layout or Layout()
    data = read_bytes(path)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {kind}. Save it as CSV, xlsx or Parquet.")
    notes: list[str] = []
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"\0PAR1")):
        table = frame_table(parquet_frame(data, path, keep), path, layout)
    elif data.startswith(b"\x93NUMPY"):
        table = frame_table(npy_frame(data, path), path, layout)
    elif data.startswith(b"PK\x03\x04"):
        table = tabulate(sheet_records(data, path, layout, notes), path, layout, notes)
    else:
        records, delimiter = text_records(decode(data, path, layout.encoding, notes), path, layout)
        table = tabulate(records, path, layout, notes, semicolons=delimiter == ";")
    table = name_rows(table, layout.id_column, keep, notes)
    return replace(table, notes=tuple(notes))
