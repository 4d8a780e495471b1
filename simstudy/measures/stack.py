"""Measure many small cells at once, as the rows of one sample.

A formula treats each row by itself, and in a small cell its calls cost more than its arithmetic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.measures.catalogue import Request
from simstudy.measures.sample import Array, Chunk, Sample

MOST_STACKED = 1 << 15
"""Results in one stack."""


def is_stackable(request: Request) -> bool:
    """Whether a measure reads nothing but each output's own replicates."""
    return request.subject != "time" and not request.is_joint and {*request.needs} <= {"truth"}


@dataclass
class StackedSample(Sample):
    """``parts`` are whole cells with the same outputs and the same number of replicates."""

    parts: Sequence[Chunk] = ()

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> "StackedSample":
        first = samples[0]
        return cls(
            first.cell,
            first.stop,
            [output for sample in samples for output in sample.outputs],
            first.keys,
            [truth for sample in samples for truth in sample.truths],
            first.aims,
            first.stored,
            noises=[noise for sample in samples for noise in sample.noises],
            parts=[Chunk(sample, 0, sample.stop) for sample in samples],
        )

    @cached_property
    def first(self) -> Chunk:
        return _StackedChunk(self)


class _StackedChunk(Chunk):
    def __init__(self, sample: StackedSample) -> None:
        self._parts = parts = sample.parts
        self.sample, self.start, self.stop = sample, 0, sample.stop
        self._shape = len(sample.outputs), sample.stop
        self.computed = np.concatenate([part.computed for part in parts])
        self.failed = np.concatenate([part.failed for part in parts])
        self.warned = np.concatenate([part.warned for part in parts])
        self._stored = {n: np.concatenate([part[n] for part in parts]) for n in parts[0]._stored}

    @cached_property
    def per_replicate_truth(self) -> Array:
        return np.concatenate([part.per_replicate_truth for part in self._parts])
