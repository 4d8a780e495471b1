"""The unbiased estimate (2.3) of σ_jk^a with unknown means, in O(n) for each pair.

With x and y the two columns, term c of (2.3) is (a-c)!·c!·c! times the coefficient of
t^(a-c) u^c v^c in F = Π_i (1 + t·x_i·y_i + u·x_i + v·y_i). There are two routes to it.

Fast: log F is linear in the power sums P_rs = Σ_i x_i^r y_i^s, so the estimate is a polynomial
in them. It has a monomial for each partition of (a, a) into parts (r, s), and centring removes
all that contain P_10 or P_01. Power sums cancel when a few rows dominate.

Stable: multiply F out row by row, on columns centred at their medians. About ten times slower.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import groupby, product
from math import comb, factorial, perm, prod

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Lanes

HIGHEST_FAST_ORDER = 6

Part = tuple[int, int]
Monomial = tuple[Part, ...]


def _partitions(r: int, s: int, largest: Part) -> Iterator[Monomial]:
    if r == s == 0:
        yield ()
    for part in np.ndindex(r + 1, s + 1):
        if sum(part) > 1 and part <= largest:
            first = (part[0], part[1])
            for rest in _partitions(r - first[0], s - first[1], first):
                yield (first, *rest)


@cache
def _monomials(order: int) -> list[Monomial]:
    """Sorted, with the commonest factors first, so that Horner's rule shares the most."""
    partitions = _partitions(order, order, (order, order))
    return sorted(tuple(sorted(parts, key=lambda part: (sum(part), part))) for parts in partitions)


def term_weight(n: int, order: int, c: int) -> Fraction:
    """What multiplies the coefficient of t^(a-c) u^c v^c in (2.3)."""
    ways = comb(order, c) * factorial(order - c) * factorial(c) ** 2
    return Fraction((-1) ** c * ways, perm(n, order + c))


@cache
def _in_powers_of_t(monomial: Monomial) -> list[Fraction]:
    """The coefficient of a monomial in F, by the power of t that comes with it."""
    series = [Fraction(1, prod(map(factorial, Counter(monomial).values())))]
    for r, s in monomial:
        longer = [Fraction(0)] * (len(series) + min(r, s))
        for h in range(min(r, s) + 1):
            m = r + s - h
            ways = factorial(h) * factorial(r - h) * factorial(s - h)
            for power, value in enumerate(series):
                longer[power + h] += value * Fraction((-1) ** (m - 1) * factorial(m - 1), ways)
        series = longer
    return series


@cache
def monomial_coefficients(n: int) -> Floats:
    """``out[a, i]`` for the i-th monomial of order a; zero for orders above n / 2."""
    out = np.zeros((HIGHEST_FAST_ORDER + 1, len(_monomials(HIGHEST_FAST_ORDER))))
    for a in range(1, min(HIGHEST_FAST_ORDER, n // 2) + 1):
        weights = [term_weight(n, a, a - h) for h in range(a + 1)]
        for i, monomial in enumerate(_monomials(a)):
            terms = zip(weights, _in_powers_of_t(monomial), strict=False)
            out[a, i] = sum(weight * value for weight, value in terms)
    return out


@cache
def term_weights(n: int, top: int) -> Floats:
    """``out[a, c]`` of `term_weight`; zero for orders above n / 2."""
    out = np.zeros((top + 1, top + 1))
    for a in range(1, min(top, n // 2) + 1):
        out[a, : a + 1] = [term_weight(n, a, c) for c in range(a + 1)]
    return out


def _horner(terms: list[tuple[Monomial, Lanes]], sums: dict[Part, Lanes]) -> Lanes:
    branches = []
    for head, group in groupby(terms, key=lambda term: term[0][:1]):
        tails = [(monomial[1:], coefficient) for monomial, coefficient in group]
        branches.append(sums[head[0]] * _horner(tails, sums) if head else tails[0][1])
    return sum(branches[1:], branches[0])


def from_power_sums(
    code: Code,
    x_powers: Array,
    y_powers: Array,
    x_sums: Array,
    y_sums: Array,
    coefficients: Array,
    top: int,
) -> tuple[Lanes, Lanes, list[Lanes]]:
    """Emit Σxy, Σx²y² and the estimates of orders 1 ... top, for column x and a panel y."""
    sums: dict[Part, Lanes] = {}
    # As many at a time as stay in registers. AVX2 has only 16, and with 12 sums one spills.
    across, down = (6 if WIDTH == 8 else 3), 3
    for first_r, first_s in product(range(0, top, across), range(0, top, down)):
        parts = list(product(range(top)[first_r:][:across], range(top)[first_s:][:down]))
        running = dict(zip(parts, code.sums(len(parts)), strict=True))
        with code.loop(x_powers.shape[1]) as i:
            for (r, s), one in running.items():
                one.add(x_powers.broadcast(r, i) * y_powers.load(s, i, 0))
        sums |= {(r + 1, s + 1): one.total for (r, s), one in running.items()}
    for r in range(top):
        sums[r + 1, 0], sums[0, r + 1] = x_sums.broadcast(r), y_sums.load(r, 0)
    polynomials = (
        [(m, coefficients.broadcast(a, i)) for i, m in enumerate(_monomials(a))]
        for a in range(1, top + 1)
    )
    return sums[1, 1], sums[2, 2], [_horner(terms, sums) for terms in polynomials]


def from_recurrence(code: Code, x: Array, y: Array, weights: Array, top: int) -> list[Lanes]:
    """Emit the estimates of orders 1 ... top for column x and a panel y, centred at medians."""
    degrees = [d for d in np.ndindex(top + 1, top + 1, top + 1) if d[0] + max(d[1:]) <= top]
    states = dict(zip(degrees, code.sums(len(degrees)), strict=True))
    states[0, 0, 0].add(code.constant(1.0))
    with code.loop(x.shape[0]) as i:
        first, second = x.broadcast(i), y.load(i, 0)
        both = first * second
        for t, u, v in reversed(degrees):
            steps = {(t - 1, u, v): both, (t, u - 1, v): first, (t, u, v - 1): second}
            for lower, factor in steps.items():
                if lower in states:
                    states[t, u, v].add(factor * states[lower].total)
    estimates = []
    for a in range(1, top + 1):
        terms = [weights.broadcast(a, c) * states[a - c, c, c].total for c in range(a + 1)]
        estimates.append(sum(terms[1:], terms[0]))
    return estimates
