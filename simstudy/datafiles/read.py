"""Reading a table from any of the supported formats."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from simstudy.datafiles.binary import frame_table, npy_frame, parquet_frame, stata_frame
from simstudy.datafiles.decode import read_lines
from simstudy.datafiles.genomics import Preamble, read_preamble
from simstudy.datafiles.grid import tabulate
from simstudy.datafiles.headings import with_one_header
from simstudy.datafiles.identifiers import is_id_name, name_rows
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.names import fold
from simstudy.datafiles.records import text_records
from simstudy.datafiles.source import open_source
from simstudy.datafiles.summaries import without_summaries
from simstudy.datafiles.table import Table
from simstudy.datafiles.workbook import sheet_records
from simstudy.errors import InputError
from simstudy.wording import counted

_FRAMES = {
    rb"PAR1[\x00-\x08\x15-\x1f]": parquet_frame,
    rb"\x93NUMPY": npy_frame,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": stata_frame,
}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an xls or password-protected workbook",
    rb"\$FL[23]": "an SPSS file",
    rb"(?s).{0,500}SPSS PORT FILE": "an SPSS portable file",
    rb"\x00{12}\xc2\xea\x81": "a SAS data set",
    rb"HEADER RECORD\*{7}LIB": "a SAS transport file",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d": "a MATLAB file",
    rb"X\n\x00\x00": "an RDS file",
    rb"RDX[23]\n": "an RData file",
    rb"ARROW1": "a Feather file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"(?s).{257}ustar": "a tar archive",
    rb"%%MatrixMarket": "a Matrix Market file",
    rb"\^(DATABASE|SERIES|DATASET) =": "a GEO SOFT file, and not a series matrix",
}


def read_table(
    path: str | PathLike[str],
    layout: Layout | None = None,
    *,
    keep: Collection[str] = (),
    only: Collection[str] = (),
    drop: Collection[str] = (),
    headings: bool = False,
) -> Table:
    """Read delimited text, a GEO series matrix, GCT, xlsx, Parquet, Stata or ``.npy``.

    The format is told from the contents, never from the name. The file may be compressed.

    Parameters
    ----------
    path : path-like
    layout : Layout, optional
        What is known of the file. The rest is inferred.
    keep : collection of str
        Columns and labels that the caller will use, which are therefore not taken for identifiers
        or summaries.
    only, drop : collection of str
        Patterns of the columns that the caller will test, and will not. They settle which
        numbers are identifiers, and select nothing.
    headings : bool
        Take rows of text between the header and the numbers as more of the header. Where rows
        are variables, such a row holds labels instead.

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
    notes: list[str] = []
    named = {*map(fold, keep), fold(str(layout.id_column))}
    table, preamble = _read(path, layout, lambda n: is_id_name(n) or fold(n) in named, notes)
    table = _annotated(table, preamble, layout, notes)
    if headings and not preamble.format:
        table = with_one_header(table, [*keep, str(layout.id_column or "")], notes)
    table = without_summaries(table, [*keep, *only], notes)
    tested = partial(_is_tested, table, only, drop)
    table = name_rows(table, layout.id_column, keep, tested, notes, preamble.leading)
    return replace(table, notes=tuple(notes))


def read_whole(path: str | PathLike[str], layout: Layout | None = None) -> Table:
    """Read a small table, such as one about samples, with every cell as written.

    No row or column is set aside. The table of a CLS file is its classes, and that of a series
    matrix is its samples' annotations.
    """
    notes: list[str] = []
    table, _ = _read(Path(path), layout or Layout(), lambda name: True, notes, samples=True)
    table = name_rows(table, False, (), lambda j: None, notes)
    return replace(table, notes=tuple(notes))


def is_binary(start: bytes) -> bool:
    """Whether a file that begins so is neither text nor a workbook."""
    return any(re.match(signature, start) for signature in (*_OTHER_FORMATS, *_FRAMES))


def _is_tested(table: Table, only: Collection[str], drop: Collection[str], j: int) -> bool | None:
    """True if the user named the column to be tested, and False if it is sure not to be."""
    if any(j in table.index.matching(pattern) for pattern in drop):
        return False
    if any(j in table.index.positions(name) for name in only):
        return True
    return None if not only or any(j in table.index.matching(one) for one in only) else False


def _read(
    path: Path,
    layout: Layout,
    verbatim: Callable[[str], bool],
    notes: list[str],
    *,
    samples: bool = False,
) -> tuple[Table, Preamble]:
    with open_source(path) as source:
        start = source.start
        for signature, kind in _OTHER_FORMATS.items():
            if re.match(signature, start):
                raise InputError(f"{path} is {kind}. Save its table as CSV, xlsx or Parquet.")
        for signature, read in _FRAMES.items():
            if re.match(signature, start):
                frame = read(source)
                preamble = Preamble(leading=frame.attrs.get("leading", 0))
                return frame_table(frame, path, layout, verbatim), preamble
        if start.startswith(b"PK\x03\x04"):
            records = iter(sheet_records(source, layout, notes))
            return tabulate(records, path, layout, verbatim, notes), Preamble()

        preamble, lines = Preamble(), read_lines(source, layout.encoding, notes)
        if layout.skip_rows is None:
            preamble, lines = read_preamble(lines, path, notes)
        if samples and preamble.samples:
            return _samples(preamble, path, layout), preamble
        if preamble.format == "CLS file":
            raise InputError(f"{path} is a CLS file, of classes and no data. Give it to --samples.")
        if preamble.format:
            layout = replace(layout, delimiter="\t", header=True, skip_rows=0)
        records, delimiter = text_records(lines, path, layout)
        table = tabulate(records, path, layout, verbatim, notes, semicolons=delimiter == ";")
        return table, preamble


def _samples(preamble: Preamble, path: Path, layout: Layout) -> Table:
    frame = pd.DataFrame({name: pd.Series(cells) for name, cells in preamble.samples.items()})
    return frame_table(frame, path, replace(layout, decimal="."), lambda name: True)


def _annotated(table: Table, preamble: Preamble, layout: Layout, notes: list[str]) -> Table:
    """The table of a format that has genes in rows, with what it says of its samples."""
    if not preamble.format:
        return table
    samples = table.columns[preamble.leading :]
    if preamble.shape not in (None, (len(table.rows), len(samples))):
        notes.append(
            f"{table.path} declares {' × '.join(map(str, preamble.shape or ()))} values, but has "
            f"{counted(len(table.rows), 'row')} and {counted(len(samples), 'sample')}."
        )
    names = [column.name for column in samples]
    cells = {"(header)" if "ID" in preamble.samples else "ID": names}
    cells |= {key: values[: len(names)] for key, values in preamble.samples.items()}
    if cells.get("geo_accession", names) != names:
        raise InputError(f"{table.path}: !Sample_geo_accession and the table name other samples.")
    return replace(
        table, annotations=_samples(replace(preamble, samples=cells), table.path, layout)
    )
