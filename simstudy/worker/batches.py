"""Decide how many replicates of foreign functions to compute in one exchange with their process."""

from collections.abc import Iterable

from simstudy.contract.calling.arguments import UserFunction

_SECONDS = 0.25
"""A batch this long hides the cost of an exchange, and hardly delays a signal or a deadline."""

_LARGEST = 1024


def may_batch(functions: Iterable[UserFunction]) -> bool:
    """Tell whether any is foreign, and none of those could notice the order of the calls."""
    foreign = [function.foreign for function in functions if function.foreign]
    return bool(foreign) and not any(function.keeps_state for function in foreign)


def next_size(size: int, seconds: float) -> int:
    """Give the size of the batch after one of ``size`` that took so long."""
    return max(1, min(4 * size, _LARGEST, int(size * _SECONDS / max(seconds, 1e-9))))
