"""Start, or connect to, the Dask cluster that a study's ``cluster`` settings describe."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    from distributed import Client

    from simstudy.clusters.jobs import Jobs

__all__ = ["diagnose", "given_up", "open_client"]

JOBS: "WeakKeyDictionary[Client, Jobs]" = WeakKeyDictionary()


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


def diagnose(client: "Client") -> str:
    """Why a client has no workers, or an empty string if that is not known."""
    if client not in JOBS:
        return ""
    return JOBS[client].problem or "the jobs may still be in the queue"


def given_up(client: "Client") -> bool:
    """Whether it is already certain that no worker will come."""
    return client in JOBS and JOBS[client].given_up
