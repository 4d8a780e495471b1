"""Each group against the rest, given the covariates, and how to relabel those contrasts."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.groups import Groups
from simstudy.methods.inputs import Floats
from simstudy.methods.resampling import Draw, permuting_within


@dataclass(frozen=True)
class Design:
    """The null model, and the contrasts that it leaves.

    Attributes
    ----------
    basis : ndarray, shape (n, q)
        An orthonormal basis of the intercept and the covariates.
    indicators : ndarray, shape (k, n)
        Each group's.
    """

    basis: Floats
    indicators: Floats

    def over(self, spreads: Floats) -> "Design":
        """The design of rows that were divided by their ``spreads``."""
        return Design(np.linalg.qr(self.basis / spreads[:, None])[0], self.indicators / spreads)

    def residuals(self, values: Floats) -> Floats:
        return values - self.basis @ (self.basis.T @ values)

    @cached_property
    def kept(self) -> Floats:
        """The share of each row's variance that its residual keeps: 1 less its leverage."""
        return np.maximum(1 - (self.basis**2).sum(axis=1), 0)

    @cached_property
    def contrasts(self) -> Floats:
        """The indicators' residuals, as rows. Two groups have one contrast, the first's."""
        k = len(self.indicators)
        return np.ascontiguousarray(self.residuals(self.indicators[: 1 if k == 2 else k].T).T)

    @cached_property
    def lengths(self) -> Floats:
        return np.linalg.norm(self.contrasts, axis=1)

    @cached_property
    def units(self) -> Floats:
        """The contrasts with length 1."""
        return self.contrasts / self.lengths[:, None]

    @cached_property
    def shares(self) -> Floats:
        """Weights that make the squared contrasts add up to the sum of squares between groups.

        Without covariates they are 1 - n_g/n, and that is exact.
        """
        return self.lengths**2 / (self.indicators[: len(self.lengths)] ** 2).sum(axis=1)

    @cached_property
    def full(self) -> "Design":
        """With the groups in the model too."""
        columns = np.hstack([self.basis, self.indicators[1:].T])
        return Design(np.linalg.qr(columns)[0], self.indicators)

    def relabelled(self, orders: NDArray[np.intp]) -> Floats:
        """Each contrast in each of these orders of the rows, free of the covariates, of length 1.

        The result has a row for each contrast and order, with a contrast's rows together. In an
        order, n + i stands for row i with its sign flipped.
        Weighing residuals by one is the same as permuting them and fitting the null model again
        (Freedman and Lane, 1983). The common length keeps the variance that the fit would take.
        """
        rows = (
            np.hstack([self.units, -self.units]).take(orders, axis=1).reshape(-1, len(self.basis))
        )
        rows -= rows @ self.basis @ self.basis.T
        lengths = np.sqrt(np.einsum("bi,bi->b", rows, rows))[:, None]
        return rows / np.where(lengths > 1e-8, lengths, np.inf)


def checked_design(basis: Floats, groups: Groups) -> Design:
    """Refuse covariates that leave some difference between the groups, or no error, to be seen."""
    (n, q), k = basis.shape, len(groups.names)
    if n - q - k < 1:
        raise ValueError(
            f"{k} groups and {q - 1} covariates leave none of the {n} rows to test with"
        )
    design = Design(basis, groups.indicators)
    left = design.residuals(design.indicators.T / np.sqrt(groups.sizes))
    if np.linalg.matrix_rank(left, tol=1e-7) < k - 1:
        lost = np.flatnonzero(np.linalg.norm(left, axis=0) < 1e-7)
        which = f"group {groups.names[lost[0]]!r}" if lost.size else "some of the groups"
        raise ValueError(
            f"the covariates tell {which} from the others, so their effects cannot be told "
            "apart; remove those groups' rows, or the covariates that do so"
        )
    return design


def find_strata(covariates: Floats) -> NDArray[np.intp] | None:
    """Each row's stratum, if the covariates give every stratum a mean of its own, as a factor does.

    With no covariates there is one stratum.
    """
    if not covariates.size:
        return np.zeros(len(covariates), dtype=np.intp)
    distinct, strata = np.unique(covariates, axis=0, return_inverse=True)
    return strata.ravel() if len(distinct) == covariates.shape[1] + 1 else None


def row_orders(strata: NDArray[np.intp], rng: np.random.Generator) -> Draw:
    """Random orders of the rows, in which each stays in its stratum."""
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    return permuting_within(np.arange(len(strata), dtype=float), members, rng)


def sign_flips(n: int, rng: np.random.Generator) -> Draw:
    """The rows in their own order, with random signs, as `Design.relabelled` takes them."""
    return lambda size: np.arange(n, dtype=float) + n * rng.integers(2, size=(size, n))


def count_relabellings(groups: Groups, strata: NDArray[np.intp]) -> int:
    """How many there are within strata, up to about 10¹⁸. Swapping whole groups makes none."""
    table = np.zeros((len(groups.names), strata.max() + 1), dtype=int)
    np.add.at(table, (groups.codes, strata), 1)
    alike = Counter(map(tuple, table.tolist())).values()
    logarithm = sum(math.lgamma(size + 1) for size in table.sum(axis=0))
    logarithm -= sum(math.lgamma(size + 1) for size in [*table.ravel(), *alike])
    return round(math.exp(min(logarithm, 42)))
