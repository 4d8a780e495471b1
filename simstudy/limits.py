"""What one worker on this machine may use: ``cluster.threads`` and ``cluster.memory``."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from simstudy.errors import InputError
from simstudy.wording import amount, counted

THREADS = "cluster threads"
"""The part of a fingerprint that has the number of threads, unless that is 1."""

MEMORY_TICK = 0.02
"""Seconds between readings of memory."""


def outgrew(memory: int) -> str:
    """Give the reason for which a call fails at this limit."""
    return f"outgrew {amount(memory)} of memory (cluster.memory)"


def has_outgrown(error: str) -> bool:
    """Tell whether the text of a failure ends in that reason."""
    return error.endswith("B of memory (cluster.memory)")


class Limits(NamedTuple):
    """The threads of each library that computes, and the bytes of a runner and its children."""

    threads: int = 1
    memory: int | None = None

    @classmethod
    def of(cls, cluster: Mapping[str, Any]) -> Self:
        """Read a study's ``cluster``. A batch system enforces the ``memory`` of its jobs itself."""
        if cluster.get("kind") not in ("local", "serial"):
            return cls()
        memory = None
        if cluster.get("memory"):
            from dask.utils import parse_bytes

            memory = parse_bytes(cluster["memory"])
        return cls(cluster.get("threads") or 1, memory)

    @property
    def are_set(self) -> bool:
        """Whether the study's functions need a process that was started for these limits."""
        return self != Limits()

    def workers(self, cores: int) -> int:
        """Count the workers that this machine has cores and memory for."""
        fitting = _machine_memory() // self.memory if self.memory else cores
        return max(1, min(cores // self.threads, fitting))

    def check(self, cores: int) -> None:
        """Refuse a limit that this machine could never reach."""
        if self.threads > cores:
            raise InputError(
                f"cluster.threads={self.threads} is more than the "
                f"{counted(cores, 'core')} that this process may use"
            )
        if self.memory and self.memory > (total := _machine_memory()):
            raise InputError(
                f"cluster.memory is {amount(self.memory)} for each worker, and would have no "
                f"effect on this machine, which has {amount(total)}"
            )


def _machine_memory() -> int:
    """The bytes of the machine, or of the container or job that this process is in."""
    from distributed.system import MEMORY_LIMIT

    return MEMORY_LIMIT
