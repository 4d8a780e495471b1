"""Tables, plots and pages, which read results and nothing else."""

from simstudy.report.grid import tidy
from simstudy.report.options import check_report
from simstudy.report.results import Results
from simstudy.report.tabulate import terminal_table

__all__ = ["Results", "check_report", "terminal_table", "tidy"]
