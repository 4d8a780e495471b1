"""Split the variation of a measure between cells among the factors of the grid.

Each sum of squares is a quadratic form y'Ay. Monte Carlo errors with covariance S add tr(AS) to its
mean, which is taken off, and give it the variance 4 m'ASAm + 2 tr(ASAS) about the true values m.

A term is credited with what it explains beyond all the terms that do not contain it, so an idle
factor gets nothing even where excluded cells tie it to an active one. On a full grid this is the
usual analysis of variance.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.special import chdtrc

SKETCH = 256
"""Traces are exact for this many sources of error. More are folded in with random signs."""
MOST_COMBINATIONS = 1500
"""On a grid with holes, a pair of factors with more combinations than this is left in the rest."""
EVIDENCE = 0.001
"""The level at which the cells must differ, for there to be any variation to share out."""


class Share(NamedTuple):
    value: float
    mcse: float

    @property
    def is_clear(self) -> bool:
        """Whether it is more than noise."""
        return self.value > max(3 * self.mcse, 1e-9)


UNKNOWN = Share(np.nan, np.nan)


class Effects(NamedTuple):
    """The shares of factors and of pairs, by their axes, and with ``()`` that of the rest.

    ``totals`` has each factor's share together with all its interactions. ``variance`` is that
    between cells, net of noise. It is 0, and the shares are NaN, if noise could explain it all.
    """

    shares: dict[tuple[int, ...], Share]
    totals: dict[int, Share]
    variance: float


@dataclass(frozen=True)
class _Form:
    """y'Ay, tr(AS), Ay, and a matrix whose squares sum to an estimate of tr(ASAS)."""

    squares: float
    noise: float
    image: NDArray
    sketch: NDArray

    @classmethod
    def of(cls, left: NDArray, right: NDArray, image: NDArray) -> "_Form":
        """``left.T @ right`` is V'AV, where V has y and then two sketches of the errors."""
        diagonal, width = np.einsum("ij,ij->j", left, right), left.shape[1] // 2
        sketch = left[:, 1 : 1 + width].T @ right[:, 1 + width :]
        return cls(diagonal[0], diagonal[1:].sum() / 2, image, sketch)

    def less(self, other: "_Form", times: float = 1) -> "_Form":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Form(*(own - times * theirs for own, theirs in pairs))

    @property
    def net(self) -> float:
        return self.squares - self.noise

    @property
    def variance_of_noise(self) -> float:
        return 2 * float(np.vdot(self.sketch, self.sketch))


def decompose(values: NDArray, errors: sparse.csr_matrix) -> Effects:
    """Share out the variation of ``values``, an array over the grid with NaN for no cell.

    ``errors`` is L, with a row for each flat cell, where L L' is their Monte Carlo covariance.
    """
    is_in = np.isfinite(values)
    places, errors = np.argwhere(is_in), errors[np.flatnonzero(is_in)]
    factors = [axis for axis in range(values.ndim) if len(np.unique(places[:, axis])) > 1]
    if not factors:
        return Effects({}, {}, 0.0)
    y, sources = values[is_in], np.flatnonzero(np.bincount(errors.indices, errors.data != 0))
    columns = np.column_stack([y - y.mean(), *_sketches(errors, sources)])
    plain = _Form.of(columns, columns, columns[:, 0])

    def within(axes: Sequence[int]) -> _Form:
        """The variation among cells that differ only along these axes."""
        groups = _groups(places, values.shape, axes)
        sums = _summing(groups, groups.max() + 1) @ columns
        means = sums / np.bincount(groups)[:, None]
        return plain.less(_Form.of(sums, means, means[groups, 0]))

    total = within(factors)
    # Values that are equal but for their last digits do not vary.
    varies = total.squares > 1e-24 * (y @ y) and _exceeds_noise(total)

    def share(form: _Form | None) -> Share:
        if form is None or not varies:
            return UNKNOWN
        ratio = form.net / total.net
        change = form.less(total, ratio)
        first, second = 4 * np.sum((errors.T @ change.image) ** 2), change.variance_of_noise
        # The values' own noise inflates the first term by twice the second. The second is itself
        # inflated where many cells' covariances are estimated from a few batches.
        least = max(second - 2 * change.noise**2 / max(len(sources), 1), 0)
        mcse = np.sqrt(max(first - least, second)) / total.net
        return Share(float(np.clip(ratio, 0, 1)), float(mcse))

    terms = [*((axis,) for axis in factors), *itertools.combinations(factors, 2)]
    shares, rest = {}, total
    for term in terms:
        shares[term] = share(form := _term(columns, places, values.shape, term))
        rest = rest if form is None else rest.less(form)
    is_full = len(y) == np.prod([len(np.unique(along)) for along in places.T])
    if len(factors) > 2 or not is_full:
        shares[()] = share(rest)
    totals = {a: UNKNOWN if shares[a,] is UNKNOWN else share(within([a])) for a in factors}
    return Effects(shares, totals, total.net / len(y) if varies else 0.0)


def _sketches(errors: sparse.csr_matrix, used: NDArray) -> list[NDArray]:
    """Two matrices E of few columns, for each of which E E' has the mean L L'."""
    rng = np.random.default_rng(0)
    width = int(np.clip(len(used), 1, SKETCH))
    at, shape = (used, rng.permutation(len(used)) % width), (errors.shape[1], width)
    folds = (
        sparse.csr_matrix((signs, at), shape) for signs in rng.choice([-1.0, 1.0], (2, len(used)))
    )
    return [(errors @ fold).toarray() for fold in folds]


def _exceeds_noise(total: _Form) -> bool:
    """Test the total against a scaled chi-square with the mean and the variance of noise alone."""
    if total.noise <= 0 or total.variance_of_noise == 0:
        return total.net > 0
    scale = total.variance_of_noise / (2 * total.noise)
    return chdtrc(total.noise / scale, total.squares / scale) < EVIDENCE and total.net > 0


def _groups(places: NDArray, shape: Sequence[int], axes: Sequence[int]) -> NDArray:
    """Number the sets of cells that differ only along these axes."""
    others = np.where(np.isin(range(len(shape)), axes), 0, places)
    return np.unique(np.ravel_multi_index(tuple(others.T), shape), return_inverse=True)[1]


def _summing(groups: NDArray, n_groups: int) -> sparse.csr_matrix:
    size = len(groups)
    return sparse.csr_matrix((np.ones(size), (groups, np.arange(size))), (n_groups, size))


def _term(
    columns: NDArray, places: NDArray, shape: Sequence[int], axes: Sequence[int]
) -> _Form | None:
    """Project on one factor or pair, or give None if these cells cannot tell it from the others.

    Fixing all other factors cuts the grid into slices. In each, the mean or the two main effects
    are fitted and taken out, and the term is fitted to what is left of all the slices at once.
    """
    sizes = [shape[axis] for axis in axes]
    size, slices = int(np.prod(sizes)), _groups(places, shape, axes)
    combinations = np.ravel_multi_index(tuple(places[:, list(axes)].T), sizes)
    has = np.zeros((slices.max() + 1, size), dtype=bool)
    has[slices, combinations] = True
    patterns, pattern_of, counts = np.unique(has, axis=0, return_inverse=True, return_counts=True)
    if len(axes) > 1 and len(patterns) > 1 and size > MOST_COMBINATIONS:
        return None
    lower = np.ones((size, 1))
    if len(axes) > 1:
        levels = np.unravel_index(np.arange(size), sizes)
        lower = np.hstack([np.eye(n)[level] for n, level in zip(sizes, levels, strict=True)])
    bases = [linalg.orth(lower * pattern[:, None]) for pattern in patterns]
    if patterns.sum() == sum(basis.shape[1] for basis in bases):
        return None

    def residuals(which: int, part: NDArray) -> NDArray:
        return patterns[which][:, None] * part - bases[which] @ (bases[which].T @ part)

    kinds, rows = range(len(patterns)), pattern_of.ravel()[slices] * size + combinations
    sums = (_summing(rows, len(patterns) * size) @ columns).reshape(len(patterns), size, -1)
    left = np.sum([residuals(which, sums[which]) for which in kinds], axis=0)
    if len(patterns) == 1:
        fitted = left / counts[0]
    else:
        gram = sum(counts[which] * residuals(which, np.eye(size)) for which in kinds)
        fitted = linalg.pinvh(gram, rtol=1e-9) @ left
    image = np.concatenate([residuals(which, fitted[:, :1]) for which in kinds])[rows, 0]
    return _Form.of(left, fitted, image)
