"""Compute what a plan lacks, in this process or on Dask workers, and store it.

Workers import this package, so it loads the driver's side only when that is asked for.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simstudy.execute.studies import run_studies

__all__ = ["run_studies"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        from simstudy.execute import studies

        return getattr(studies, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
