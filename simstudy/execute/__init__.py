"""The driver: cut what a plan lacks into tasks, hand them out, and store what comes back."""

from simstudy.execute.studies import run_studies

__all__ = ["run_studies"]
