"""Testing a user's own file: what ``simstudy test`` does.

A `Selection` says which rows and columns play which part. `load_dataset` reads, joins and cleans
them, `run_test` or `run_sets` tests them, and `output` words the results.
"""

from simstudy.datatest.dataset import Dataset, load_dataset
from simstudy.datatest.selection import Selection
from simstudy.datatest.sets import SetResult, run_sets
from simstudy.datatest.single import run_test

__all__ = ["Dataset", "Selection", "SetResult", "load_dataset", "run_sets", "run_test"]
