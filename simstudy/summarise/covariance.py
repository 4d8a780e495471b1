"""How the Monte Carlo errors of a measure are correlated, between cells and between tests.

An entry's error is a weighted sum of independent sources of variance 1: the batches of replicates
in its group of cells, and the directions of its truth's error. The weights are scaled so that each
entry keeps its own ``mcse``. So the replicates are asked only for correlations.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from simstudy.summarise.measuring import Measured


def joined_groups(groups: Sequence[int], partners: NDArray | None) -> NDArray:
    """Number groups of cells from 0, after joining each cell's with that of its partner, if any."""
    own = np.asarray(groups)
    if partners is None:
        return np.unique(own, return_inverse=True)[1]
    from scipy.sparse.csgraph import connected_components

    other, size = np.where(partners < 0, own, own[partners]), own.max() + 1
    links = sparse.coo_matrix((np.ones(len(own)), (own, other)), (size, size))
    return np.unique(connected_components(links, directed=False)[1][own], return_inverse=True)[1]


@dataclass(frozen=True)
class Covariance:
    """The errors of entries that are laid out by cell and column.

    ``weights[cell, column, k]`` multiplies the source with the number ``sources[cell, k]``. The
    first ``n_batches`` are of replicates and the rest of truths. ``alone[cell, column]`` is the
    error that an entry shares with no other.
    """

    weights: NDArray
    sources: NDArray
    alone: NDArray
    n_batches: int = 0

    @classmethod
    def independent(cls, mcse: NDArray) -> "Covariance":
        return cls(np.zeros((*mcse.shape, 0)), np.zeros((len(mcse), 0), int), _finite(mcse))

    @classmethod
    def of(
        cls, measured: Measured, streams: NDArray, truths: NDArray, partners: NDArray | None
    ) -> "Covariance":
        """Weigh a measure's batches, with a column for each test and level.

        ``streams`` and ``truths`` number the cells that share those. ``partners`` has the cell
        that each is compared with, whose truth is the second direction of its own.
        """
        shape = len(streams), measured["mcse"].size // len(streams)
        of_truth = _finite(measured.get("truth_mcse", 0 * _finite(measured["mcse"]))).reshape(shape)
        own = np.sqrt(np.maximum(_finite(measured["mcse"]).reshape(shape) ** 2 - of_truth**2, 0))
        by_batch, by_truth = (
            measured[name].reshape(*shape, measured[name].shape[-1])
            for name in ("by_batch", "by_truth")
        )
        n_batches, n_shifts = by_batch.shape[-1], by_truth.shape[-1]
        shifts = truths[:, None] * n_shifts + np.arange(n_shifts)
        if partners is not None and n_shifts:
            shifts[:, 2:] = np.where(partners[:, None] < 0, shifts[:, 2:], shifts[partners, :2])
        batches = streams[:, None] * n_batches + np.arange(n_batches)
        return cls(
            np.concatenate([by_batch * own[..., None], by_truth * of_truth[..., None]], axis=-1),
            np.hstack([batches, shifts + (streams.max() + 1) * n_batches]),
            np.where(by_batch.any(axis=-1), 0, own),
            n_batches,
        )

    def part(self, cells: NDArray, columns: NDArray) -> "Covariance":
        """Keep the entries at these positions."""
        at = np.ix_(cells, columns)
        return replace(
            self, weights=self.weights[at], sources=self.sources[cells], alone=self.alone[at]
        )

    def factor(self, column: int, scale: NDArray | float = 1.0) -> sparse.csr_matrix:
        """Give L, a row for each cell, where L L' is the column's covariance.

        ``scale`` multiplies the error that each cell has from its replicates.
        """
        (n_cells, width), first_own = self.sources.shape, self.sources.max(initial=-1) + 1
        weights = np.column_stack([self.alone[:, column], self.weights[:, column]])
        weights[:, : 1 + self.n_batches] *= np.reshape(scale, (-1, 1))
        sources = np.column_stack([first_own + np.arange(n_cells), self.sources])
        rows = np.arange(n_cells + 1) * (width + 1)
        return sparse.csr_matrix(
            (weights.ravel(), sources.ravel(), rows), (n_cells, first_own + n_cells)
        )

    def of_truth(self) -> "Covariance":
        """The part that comes from computed truths."""
        first = self.n_batches
        return Covariance(self.weights[..., first:], self.sources[:, first:], 0 * self.alone)

    def error_of_sums(self, weights: sparse.csr_matrix, column: int) -> NDArray:
        """The error of each weighted sum of a column's cells. ``weights`` has a row for each."""
        sums = weights @ self.factor(column)
        return np.sqrt(np.asarray(sums.power(2).sum(axis=1)).ravel())

    def within_cells(self) -> NDArray:
        """Each cell's covariance matrix of the columns."""
        shared = self.weights @ self.weights.swapaxes(1, 2)
        return shared + self.alone[..., None] ** 2 * np.eye(self.alone.shape[1])

    def draws(self, rng: np.random.Generator, count: int) -> Iterator[NDArray]:
        """Yield normal errors of all the entries."""
        n_sources = self.sources.max(initial=-1) + 1
        for _ in range(count):
            shared = self.weights @ rng.standard_normal(n_sources)[self.sources][..., None]
            yield shared[..., 0] + self.alone * rng.standard_normal(self.alone.shape)


def _finite(errors: NDArray) -> NDArray:
    return np.where(np.isfinite(errors), errors, 0)
