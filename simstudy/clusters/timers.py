"""Stop the timers of Dask that a local cluster has no use for.

They wake every process several times a second, which costs a worker 1% of a core.
"""

from typing import Any

_IDLE = ("heartbeat", "find-missing", "idle-timeout", "no-workers-timeout")
_ONCE_A_DAY = 86_400_000


def stop_idle_timers(node: Any) -> None:
    """Quieten a worker or a scheduler that has no dashboard to feed, and no time limit to keep.

    Its peers are on this machine, where a process that dies closes its connections. A timer that
    this version of Dask lacks is passed over.
    """
    for name in _IDLE:
        if timer := node.periodic_callbacks.get(name):
            # Dask starts a worker's timers after its plugins, and sets their intervals anew.
            timer.callback, timer.callback_time = timer.stop, _ONCE_A_DAY
