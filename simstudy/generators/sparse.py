"""Gaussian rows whose covariance has a few entries at random positions (Settings 3 and 4)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from simstudy.generators.checks import require_choice, require_count, require_number
from simstudy.generators.noise import Array, innovations

# A cell passes its check if 3 of 30 matrices are positive definite. A replicate may try far
# more often, so that a cell which passed does not then fail by bad luck.
CHECK_SUCCESSES, CHECK_DRAWS, MAX_DRAWS = 3, 30, 1000


def sparse_covariance(
    rng: np.random.Generator, n: int, p: int, nonzero: int, rho: float, values: str = "equal"
) -> Array:
    """Draw Gaussian rows with unit variances and a sparse covariance (Settings 3 and 4).

    Each replicate has a covariance of its own. One that is not positive definite is drawn
    again, so the matrices follow the stated law conditional on being valid.

    Parameters
    ----------
    n, p : int
        Rows and columns.
    nonzero : int
        Non-zero entries off the diagonal, counting both triangles: the paper's |J_A|.
    rho : float
        Their value, or their mean.
    values : {"equal", "uniform"}
        All ρ (Setting 3), or uniform between 0 and 2ρ (Setting 4).
    """
    z = innovations(rng, n, p)
    root = next(_roots(rng, p, nonzero, rho, values, MAX_DRAWS), None)
    if root is None:
        raise _indefinite(nonzero, rho)
    # The innovations are exchangeable, so a reshape can stand in for a transposed copy.
    return np.ascontiguousarray((root @ z.reshape(p, n)).T)


def _check(n: int, p: int, nonzero: int, rho: float, values: str = "equal") -> None:
    require_count("n", n)
    roots = _roots(np.random.default_rng(0), p, nonzero, rho, values, CHECK_DRAWS)
    if len(list(islice(roots, CHECK_SUCCESSES))) < CHECK_SUCCESSES:
        raise _indefinite(nonzero, rho)


sparse_covariance.check = _check  # type: ignore[attr-defined]


def random_covariance(
    rng: np.random.Generator, p: int, nonzero: int, rho: float, values: str
) -> sparse.csc_array:
    """Draw the symmetric matrix, which may be indefinite."""
    require_count("p", p)
    require_count("nonzero", nonzero, 0, p * (p - 1))
    if nonzero % 2:
        raise ValueError(f"nonzero counts both triangles, so it must be even, not {nonzero}")
    require_number("rho", rho)
    require_choice("values", values, ("equal", "uniform"))
    pairs = rng.choice(p * (p - 1) // 2, nonzero // 2, replace=False)
    diagonal = np.arange(p)
    row_starts = diagonal * (diagonal - 1) // 2
    j = np.searchsorted(row_starts, pairs, side="right") - 1
    k = pairs - row_starts[j]
    entries = rho * (np.ones(len(j)) if values == "equal" else rng.uniform(0, 2, len(j)))
    positions = np.concatenate([j, k, diagonal]), np.concatenate([k, j, diagonal])
    return sparse.csc_array((np.concatenate([entries, entries, np.ones(p)]), positions), (p, p))


def sparse_root(covariance: sparse.csc_array) -> sparse.csc_array | None:
    """Return a sparse R with RRᵀ = ``covariance``, or None if it is not positive definite."""
    # SciPy has no sparse Cholesky. An LU factorisation that pivots on the diagonal is LDLᵀ.
    try:
        lu = splu(
            covariance,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        return None
    pivots = lu.U.diagonal()
    if not (pivots > 0).all() or (lu.perm_r != lu.perm_c).any():
        return None
    lower = lu.L
    scaled = lower.data * np.repeat(np.sqrt(pivots), np.diff(lower.indptr))
    rows = np.argsort(lu.perm_c)[lower.indices]
    return sparse.csc_array((scaled, rows, lower.indptr), covariance.shape)


def _roots(
    rng: np.random.Generator, p: int, nonzero: int, rho: float, values: str, draws: int
) -> Iterator[sparse.csc_array]:
    for _ in range(draws):
        root = sparse_root(random_covariance(rng, p, nonzero, rho, values))
        if root is not None:
            yield root


def _indefinite(nonzero: int, rho: float) -> ValueError:
    return ValueError(
        f"the covariance is not positive definite in most draws of {nonzero} entries with "
        f"rho={rho:g}: lower rho or nonzero"
    )
