"""A driver's use of a cluster, for one run or for several."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    from distributed import Client

SESSIONS: "WeakKeyDictionary[Client, str]" = WeakKeyDictionary()
"""The name by which workers know the runners of each client in use."""

_DISMISSAL_SECONDS = 4


def remotely(function: str, **arguments: Any) -> tuple[Any, str, dict[str, Any]]:
    """Spell a call of a function in ``worker.serve``, as a callable and its arguments.

    A function of ours would be pickled by name, which kills a scheduler or worker that lacks
    simstudy, or by value, as bytecode that is wrong for another Python.
    """
    module = "__import__('importlib').import_module('simstudy.worker.serve')"
    return eval, f"{module}.{function}({', '.join(arguments)})", arguments


@contextmanager
def open_cluster(
    cluster: Mapping[str, Any], client: "Client | None" = None
) -> Iterator["Client | None"]:
    """Give the ``client`` to pass to any number of runs, which is None for ``serial``.

    The processes that compute stay warm from run to run, and end with the context. A client that
    is given takes the place of ``cluster``, and is left open.
    """
    with ExitStack() as stack:
        if client is None and cluster["kind"] != "serial":
            from simstudy.clusters import open_client

            client = stack.enter_context(open_client(cluster))
        if client is not None and client not in SESSIONS:
            SESSIONS[client] = f"simstudy-{uuid.uuid4().hex}"
            stack.callback(_dismiss, client)
        yield client


def _dismiss(client: "Client") -> None:
    call = remotely("dismiss", session=SESSIONS.pop(client))

    async def ask() -> None:
        await client.run(*call, on_error="ignore")

    # The runners of a worker that does not answer expire, or end with it.
    with suppress(OSError, RuntimeError, AttributeError):
        client.sync(ask, callback_timeout=_DISMISSAL_SECONDS)
