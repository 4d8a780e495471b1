"""Digests of plain values, and the random streams that derive from them."""

import hashlib
import json
from collections.abc import Collection
from typing import Any

import numpy as np

from simstudy.config.study import Call
from simstudy.contract.seeding.bulk import first_words, generators

_MOST_AHEAD = 512


def digest(*values: Any) -> str:
    """Hash plain values to 128 bits, in hexadecimal, whatever the order of their keys."""
    text = json.dumps(values, sort_keys=True, separators=(",", ":"), default=dict)
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


def import_entropy(seed: int) -> list[int]:
    """Give what seeds any draws that a study's files make as they are loaded."""
    return [seed, int(digest("import"), 16)]


def _words(number: int) -> list[int]:
    return [(number >> shift) & 0xFFFFFFFF for shift in range(0, number.bit_length() or 1, 32)]


def _hash(call: Call) -> int:
    return int(digest(call.name, call.options), 16)


class Streams:
    """The random streams of a cell's generator, or of one method in that cell.

    Replicate ``i`` gets ``default_rng([seed, hash of the generator, i])``, with the hash of the
    method as a fourth entry for a method. With ``as_words`` it gets only the first words of that
    list's SeedSequence, as bytes, which seed the generator of another language.
    """

    def __init__(
        self, seed: int, generator: Call, method: Call | None = None, *, as_words: bool = False
    ) -> None:
        self._make = first_words if as_words else generators
        self.seed = seed
        self._hashes = [_hash(call) for call in (generator, method) if call is not None]
        head = _words(seed) + _words(self._hashes[0])
        tail = _words(self._hashes[1]) if method else []
        # SeedSequence would split the integers into these words anew for every replicate.
        self._entropy = np.array([*head, 0, *tail], dtype=np.uint32)
        self._position = len(head)
        self._ready: dict[int, Any] = {}
        self._next, self._ahead = -1, 1

    def replicate(self, index: int) -> Any:
        """A replicate's stream, from its start."""
        if index not in self._ready:
            # Seeding many at once is faster: a replicate in between empties the CPU's caches.
            self._ahead = min(4 * self._ahead, _MOST_AHEAD) if index == self._next else 1
            indices = range(index, index + self._ahead)
            self._ready = dict(zip(indices, self.replicates(indices), strict=True))
        self._next = index + 1
        return self._ready.pop(index)

    def replicates(self, indices: Collection[int]) -> list[Any]:
        """The streams of several replicates."""
        entropy = np.tile(self._entropy, (len(indices), 1))
        entropy[:, self._position] = list(indices)
        return self._make(entropy)

    def entropy(self, index: int | None) -> Any:
        """What seeds a replicate's stream, or with None that of the preparation."""
        if index is None:
            return [self.seed, int(digest("prepare", self._hashes), 16)]
        entropy = self._entropy.copy()
        entropy[self._position] = index
        return entropy

    def preparation(self) -> np.random.Generator:
        return np.random.default_rng(self.entropy(None))
