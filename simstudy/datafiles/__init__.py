"""Tables and gene sets, read as people save them.

A file becomes records (`records`), the records get a header (`header`) and row names
(`identifiers`), and the outcome is a `Table`. Whatever was inferred on the way is in its
``notes``, and whatever could be read in two ways raises `simstudy.errors.InputError`.
"""

from simstudy.datafiles.cells import read_cells
from simstudy.datafiles.gmt import GeneSet, read_gmt
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.read import read_table
from simstudy.datafiles.table import Table

__all__ = ["GeneSet", "Layout", "Table", "read_cells", "read_gmt", "read_table"]
