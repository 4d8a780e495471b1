"""The global random states of ``numpy.random`` and ``random``, from which much code draws."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

# Far from the keys that `Generator.spawn` gives to a stream's children.
_SPAWN_KEY = (2**32 - 1,)
STATES = {"numpy": np.random.mtrand._rand, "python": random._inst}


def state_named(name: str) -> Any:
    return STATES[name]


def snapshot() -> Any:
    """Give a value that changes with any draw from either state."""
    _, words, *position = np.random.get_state()  # noqa: NPY002
    return np.asarray(words).tobytes(), position, random.getstate()


def seed_from(entropy: Any) -> None:
    """Seed both from the entropy of a stream, independently of that stream's own draws."""
    words = np.random.SeedSequence(entropy, spawn_key=_SPAWN_KEY).generate_state(8)
    np.random.seed(words[:4])  # noqa: NPY002
    random.seed(int.from_bytes(words[4:].astype("<u4").tobytes(), "little"))


@contextmanager
def restored() -> Iterator[None]:
    """Leave both states as they were found."""
    numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)
