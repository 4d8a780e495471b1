"""Reference inputs, and slow, obvious oracles that sum over distinct indices."""

import json
from itertools import combinations, permutations
from math import comb, perm
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

REFERENCE = Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def golden():
    """Synthetic inputs, and what R implementations give on them; values.json names each source."""
    arrays = {path.stem: np.loadtxt(path, delimiter=",") for path in REFERENCE.glob("*.csv")}
    return SimpleNamespace(values=json.loads((REFERENCE / "values.json").read_text()), **arrays)


def distinct_mean(s, order):
    """The average, over distinct rows, of a product of ``order`` rows of ``s``."""
    rows = np.array(list(combinations(range(len(s)), order)), dtype=int)
    return s[rows].prod(axis=1).mean(axis=0)


def pair_products(x):
    centered = x - x.mean(axis=0)
    return centered[:, :, None] * centered[:, None, :]


def matchings(rows, count):
    """Every set of ``count`` disjoint pairs of ``rows``."""
    if count == 0:
        yield ()
    elif len(rows) >= 2 * count:
        first, rest = rows[0], rows[1:]
        for other in rest:
            for tail in matchings([row for row in rest if row != other], count - 1):
                yield ((first, other), *tail)
        yield from matchings(rest, count)


def exact_powers(x, order):
    """σ_jk^order from products of disjoint pairs' (x_i - x_i')(x_i - x_i')ᵀ/2: all positive
    weights, so no cancellation beyond the statistic's own."""
    if order == 0:
        return np.ones((x.shape[1], x.shape[1]))
    pairs = np.array(list(matchings(list(range(len(x))), order)))
    differences = (x[pairs[..., 0]] - x[pairs[..., 1]]).prod(axis=1)
    return differences.T @ differences / len(pairs) / 2**order


def equation_2_3(x, order):
    """(2.3) as printed, for each (j, k)."""
    n, a, total = len(x), order, 0
    for c in range(a + 1):
        for rows in map(list, permutations(range(n), a + c)):
            both = x[rows[: a - c]].prod(axis=0)
            j, k = both * x[rows[a - c : a]].prod(axis=0), both * x[rows[a:]].prod(axis=0)
            total += (-1) ** c * comb(a, c) / perm(n, a + c) * np.outer(j, k)
    return total


def centered_powers(x, order):
    return distinct_mean(pair_products(x), order)


def difference(powers, x, y, order):
    terms = (
        comb(order, c) * (-1) ** (order - c) * powers(x, c) * powers(y, order - c)
        for c in range(order + 1)
    )
    return sum(terms).sum()


def off_diagonal(matrix):
    return matrix[~np.eye(len(matrix), dtype=bool)].sum()


@pytest.fixture(scope="session")
def oracle():
    functions = (
        distinct_mean,
        pair_products,
        exact_powers,
        equation_2_3,
        centered_powers,
        difference,
        off_diagonal,
    )
    return SimpleNamespace(**{function.__name__: function for function in functions})


@pytest.fixture(scope="session")
def holds_level():
    def check(pvalues, alpha, exact=True):
        """The rate is within 3.5 standard errors of alpha, or below that unless ``exact``."""
        error = (np.mean(np.asarray(pvalues) <= alpha) - alpha) / np.sqrt(
            alpha * (1 - alpha) / len(pvalues)
        )
        assert error < 3.5
        assert error > -3.5 or not exact

    return check
