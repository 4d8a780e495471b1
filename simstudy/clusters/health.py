"""What is known of a client that has no workers."""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    from distributed import Client

    from simstudy.clusters.jobs import Jobs

JOBS: "WeakKeyDictionary[Client, Jobs]" = WeakKeyDictionary()


def diagnose(client: "Client") -> str:
    """Why a client has no workers, or an empty string if that is not known."""
    if client not in JOBS:
        return ""
    return JOBS[client].problem or "the jobs may still be in the queue"


def given_up(client: "Client") -> bool:
    """Whether it is already certain that no worker will come."""
    return client in JOBS and JOBS[client].given_up
