"""Line up columns of text, some of whose characters are twice as wide as others."""

from collections.abc import Collection, Sequence

from rich.cells import cell_len

from simstudy.escaping import printable


def padded(row: Sequence[str], widths: Sequence[int], text_columns: Collection[int]) -> list[str]:
    """Each cell at its column's width on a terminal: text to the left, numbers to the right."""
    gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
    return [
        cell + gap if column in text_columns else gap + cell
        for column, (cell, gap) in enumerate(zip(row, gaps, strict=True))
    ]


def aligned(rows: Sequence[Sequence[str]], text_columns: Collection[int]) -> list[str]:
    """The lines of a plain table."""
    rows = [[printable(cell, keep="") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(padded(row, widths, text_columns)).rstrip() for row in rows]
