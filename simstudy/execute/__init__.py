"""The driver: cut what a plan lacks into tasks, hand them out, and store what comes back."""

from simstudy.execute.session import open_cluster
from simstudy.execute.sharding import run_shard
from simstudy.execute.studies import run_studies

__all__ = ["open_cluster", "run_shard", "run_studies"]
