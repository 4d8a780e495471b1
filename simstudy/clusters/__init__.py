"""Start, or connect to, the Dask cluster that a study's ``cluster`` settings describe."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from simstudy.clusters.health import diagnose, given_up

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["diagnose", "given_up", "open_client"]


def open_client(cluster: Mapping[str, Any]) -> AbstractContextManager["Client"]:
    """A client of any kind of cluster but ``serial``. What it starts ends with the context.

    Local workers are up on entry. Those of other clusters may come and go at any time.
    """
    if cluster["kind"] == "local":
        from simstudy.clusters.local import local_client

        return local_client(cluster)
    if cluster["kind"] == "external":
        from simstudy.clusters.external import external_client

        return external_client(cluster)
    from simstudy.clusters.queue import queue_client

    return queue_client(cluster)
