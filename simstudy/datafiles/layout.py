"""What a user can state about a file, in place of having it inferred."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a table is saved. Whatever is None is inferred from the file.

    Attributes
    ----------
    encoding : str, optional
        For text with no byte-order mark.
    delimiter : str, optional
        The character between fields.
    decimal : {".", ","}, optional
        The decimal mark. Stating it lets the other mark separate thousands.
    sheet : str, optional
        The sheet of a workbook.
    skip_rows : int, optional
        The number of lines above the table.
    header : bool, optional
        Whether the table's first row names the columns.
    id_column : str or False, optional
        The column that names the rows, or False if there is none.
    na : tuple of str
        Further spellings of a missing value, such as ``"-999"``.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_rows: int | None = None
    header: bool | None = None
    id_column: str | bool | None = None
    na: tuple[str, ...] = ()
