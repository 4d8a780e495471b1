"""Seed many generators at once, exactly as `numpy.random.default_rng` would one by one.

NumPy's SeedSequence hashes its entropy a word at a time, which takes longer than a quick
replicate. Here the same hash (O'Neill's seed_seq_fe) runs over the columns of an array.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

Words = NDArray[np.uint32]

_POOL = 4
_FEWEST = 32


def generators(entropy: Words) -> list[np.random.Generator]:
    """Give a generator for each row of entropy."""
    seeds: Any = entropy
    if len(entropy) >= _FEWEST and entropy.shape[1] >= _POOL:
        states = _states(entropy.T)
        # Should NumPy ever hash otherwise, its own way holds.
        if (states[0] == np.random.SeedSequence(entropy[0]).generate_state(4, np.uint64)).all():
            seeds = map(_Hashed, entropy, states)
    return [np.random.Generator(np.random.PCG64(seed)) for seed in seeds]


def first_words(entropy: Words) -> list[bytes]:
    """Give for each row of entropy the first eight words of its SeedSequence."""
    first = np.random.SeedSequence(entropy[0]).generate_state(8)
    if len(entropy) >= _FEWEST and entropy.shape[1] >= _POOL:
        content = _states(entropy.T).tobytes()
        if content.startswith(first.tobytes()):
            return [content[start : start + 32] for start in range(0, len(content), 32)]
    return [np.random.SeedSequence(row).generate_state(8).tobytes() for row in entropy]


def _multipliers(value: int, factor: int) -> Iterator[tuple[np.uint32, np.uint32]]:
    while True:
        before, value = value, value * factor & 0xFFFFFFFF
        yield np.uint32(before), np.uint32(value)


def _hashed(words: Words, multipliers: Iterator[tuple[np.uint32, np.uint32]]) -> Words:
    before, after = next(multipliers)
    words = (words ^ before) * after
    return words ^ (words >> np.uint32(16))


def _states(columns: Words) -> NDArray[np.uint64]:
    mixing = _multipliers(0x43B0D7E5, 0x931E8875)
    pool = [_hashed(column, mixing) for column in columns[:_POOL]]
    for source in range(len(columns)):
        for target in (target for target in range(_POOL) if target != source):
            other = _hashed(pool[source] if source < _POOL else columns[source], mixing)
            mixed = np.uint32(0xCA01F9DD) * pool[target] - np.uint32(0x4973F715) * other
            pool[target] = mixed ^ (mixed >> 16)
    output = _multipliers(0x8B51F9DD, 0x58F38DED)
    words = np.stack([_hashed(pool[index % _POOL], output) for index in range(8)], axis=1)
    return words.astype("<u4", copy=False).view("<u8").astype(np.uint64, copy=False)


class _Hashed(ISpawnableSeedSequence):
    """A SeedSequence whose first state is known. For anything else, the real one is made."""

    def __init__(self, entropy: Words, state: NDArray[np.uint64]) -> None:
        self._entropy, self._state = entropy, state

    @cached_property
    def _real(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._entropy)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        is_known = n_words == 4 and dtype is np.uint64
        return self._state if is_known else self._real.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._real.spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def __reduce__(self) -> Any:
        return self._real.__reduce__()
