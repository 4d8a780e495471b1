"""Tables and gene sets, read as people save them.

A file's bytes (`source`) become lines (`decode`) and then records (`records`, `workbook`). The
first records give the layout (`header`), and all are parsed in blocks (`grid`). What is not data
is set aside (`headings`, `summaries`, `identifiers`), and the outcome is a `Table`. Whatever was
inferred on the way is in its ``notes``, and whatever could be read in two ways raises
`simstudy.errors.InputError`.
"""

from simstudy.datafiles.cells import read_cells
from simstudy.datafiles.gmt import GeneSet, read_gmt
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.read import read_table, read_whole
from simstudy.datafiles.table import Table

__all__ = ["GeneSet", "Layout", "Table", "read_cells", "read_gmt", "read_table", "read_whole"]
