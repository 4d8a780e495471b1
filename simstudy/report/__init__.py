"""Tables, plots and pages, which read results and nothing else."""

from simstudy.report.frames import from_frame
from simstudy.report.options import check_report
from simstudy.report.results import Results
from simstudy.report.terminal import terminal_table
from simstudy.summarise.tidy import tidy

__all__ = ["Results", "check_report", "from_frame", "terminal_table", "tidy"]
