"""The paper's tests as its studies ran them, each giving all of a table's U-statistic rows.

``reference="pooled"`` calibrates against ``draws`` permutations that a cell's replicates share.
``reference="per_replicate"`` permutes each replicate up to 1,000 times, as the paper did.
"""

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from simstudy.methods import Component, cov_1samp
from simstudy.methods.calibration import largest_of_pairs, normal, standardize, to_pvalues
from simstudy.methods.covariance import null_moments, ustatistics
from simstudy.methods.covariance.screening import falling_lengths, rough_statistics
from simstudy.methods.covariance.shuffling import Shuffler
from simstudy.methods.covariance.two_sample import relabeller
from simstudy.methods.inputs import Floats, as_matrix, center, refuse_constant, rescale
from simstudy.methods.kernels.squares import sum_squares
from simstudy.methods.options import check_choice
from simstudy.paper import variants
from simstudy.paper.reference import (
    REFERENCES,
    Output,
    Reference,
    Subsample,
    adaptive_outputs,
    combined,
    of_gaussians,
)

Generate = Callable[[np.random.Generator], Any]

TOP = 6
FINITE = range(1, TOP + 1)
DRAWS = 4000
# Stopping at the 50th exceedance changes no decision at level 0.05.
PERMUTATIONS: dict[str, Any] = {"n_resamples": 1000, "stop_after": 50, "joint": False}


def _output(component: Component) -> Output:
    return Output(component.pvalue, component.statistic, component.zscore)


def _centered(x: Floats) -> tuple[Floats, int]:
    """The checked data about their means, divided by ``2**exponent``, and the exponent."""
    matrix = as_matrix(x, min_rows=TOP + 1)
    if matrix.values.shape[1] < 2:
        raise ValueError("x needs at least 2 columns, but has 1")
    refuse_constant(matrix)
    return rescale(center(matrix.values))


def _asymptotic(centered: Floats, exponent: int) -> tuple[list[Output], float]:
    """The components of ``cov_1samp(estimator="centered", calibration="asymptotic")``.

    The pass over the pairs also finds M† of Remark 2.4, which comes second.
    """
    (n, p), found = centered.shape, ustatistics.one_sample(centered, TOP)
    zscores = standardize(found.u, ustatistics.rough_variance_estimates(centered, TOP))[1:]
    pvalues = to_pvalues(normal(zscores, "two-sided").log_pvalues)
    with np.errstate(over="ignore", under="ignore"):
        statistics = np.ldexp(found.u[1:], 2 * exponent * np.array(FINITE))
    finite = map(Output, pvalues, statistics.tolist(), zscores.tolist())
    return [*finite, _limit(n * found.correlation**2, p, found.correlation)], found.studentized


def _limit(squared: float, p: int, statistic: float) -> Output:
    limit = largest_of_pairs(squared, p)
    return Output(to_pvalues(limit.log_pvalues)[0], statistic, limit.zscores[0])


def _permuted(x: Floats, rng: np.random.Generator, **options: Any) -> list[Output]:
    result = cov_1samp(
        x, estimator="centered", calibration="permutation", rng=rng, **PERMUTATIONS, **options
    )
    return [_output(component) for component in result.components.values()]


def _pool(reference: str, draws: int, permuted_scores: Callable[[], Any]) -> Floats | None:
    check_choice("reference", reference, REFERENCES)
    return np.array([permuted_scores() for _ in range(draws)]) if reference == "pooled" else None


def _reference(pool: Floats | None) -> Reference | None:
    return None if pool is None else Reference(pool)


def one_sample(
    x: Floats,
    *,
    rng: np.random.Generator,
    prepared: Reference | None = None,
    reference: str = "pooled",
    draws: int = DRAWS,
    studentized: bool = True,
) -> dict[str, Output]:
    """Tables 1-2 and the figures: asymptotic U(1) ... U(6), and permuted maxima.

    ``inf1`` is (2.8), and ``inf2``, if ``studentized``, is that of Remark 2.4.
    """
    (*finite, largest), largest_studentized = _asymptotic(*_centered(x))
    outputs = dict(zip(map(str, FINITE), finite, strict=True))
    statistics = {"correlation": largest.statistic}
    if studentized:
        statistics["studentized"] = largest_studentized
    for column, (kind, statistic) in enumerate(statistics.items()):
        if prepared is None:
            [maximum] = _permuted(x, rng, orders=math.inf, maximum=kind)
        else:
            maximum = prepared.upper_tail(column, statistic, statistic)
        outputs |= adaptive_outputs(finite, maximum, str(column + 1))
    return outputs


def _pool_maxima(
    generate: Generate, rng: np.random.Generator, reference: str, draws: int, studentized: bool
) -> Reference | None:
    def maxima() -> list[float]:
        shuffler = Shuffler(center(generate(rng)), rng)
        return [shuffler.correlation(), *([shuffler.studentized()] if studentized else [])]

    return _reference(_pool(reference, draws, maxima))


def both_calibrations(
    x: Floats,
    *,
    rng: np.random.Generator,
    prepared: Reference | None = None,
    reference: str = "pooled",
    draws: int = DRAWS,
) -> dict[str, Output]:
    """Tables 3-10: every order two-sided and asymptotic, and upper-tailed by permutation.

    With ``reference="shared"``, the cells of Gaussian columns of one variance share their pool.
    """
    centered, exponent = _centered(x)
    asymptotic, _ = _asymptotic(centered, exponent)
    if prepared is None:
        permuted = _permuted(x, rng, alternative="greater")
    else:
        statistics = np.array([output.statistic for output in asymptotic])
        scores = statistics / _shuffled_scales(centered * 2.0**exponent)
        permuted = list(map(prepared.upper_tail, range(TOP + 1), scores, statistics))
    names = [*map(str, FINITE), "inf", "min"]
    return {
        f"{calibration}_{name}": output
        for calibration, parts in (("permutation", permuted), ("asymptotic", asymptotic))
        for name, output in zip(names, [*parts, combined(parts, "min")], strict=True)
    }


def _shuffled_scales(centered: Floats) -> Floats:
    """What makes U(1) ... U(6) and U(∞) comparable between data sets; shuffling keeps it."""
    return np.append(np.sqrt(null_moments.shuffled_variance_estimates(centered, TOP)[1:]), 1)


def _pool_all_orders(
    generate: Generate,
    rng: np.random.Generator,
    reference: str,
    draws: int,
    cell: Mapping[str, Any] = MappingProxyType({}),
    study_seed: int = 0,
) -> Reference | None:
    def scores() -> Floats:
        centered = center(generate(rng))
        order, lengths, divisor = falling_lengths(centered)
        u, largest = rough_statistics(Shuffler(centered, rng).unit_columns()[order], lengths, TOP)
        return np.append(u[1:], largest) / _shuffled_scales(centered / divisor)

    check_choice("reference", reference, (*REFERENCES, "shared"))
    if reference == "shared":
        reference = "pooled"
        if cell.get("distribution") == "gaussian" and not cell.get("standardize"):
            return of_gaussians(_pool_all_orders, generate(rng).shape, study_seed, reference, draws)
    return _reference(_pool(reference, draws, scores))


class Relabellings(NamedTuple):
    """Permuted `_two_sample_scores`: those of the finite orders, and those of the two maxima."""

    finite: Floats
    maxima: Reference


def _relabellings(scores: Floats, shared: bool) -> Relabellings:
    return Relabellings(scores[:, :-2], Reference(scores[:, -2:], shared))


def _two_sample_scores(
    x: Floats, y: Floats, pooled: bool, rough: bool = False
) -> tuple[Floats, Floats]:
    """U(1) ... U(6), the three variants and U(∞); and the same, comparable between data sets."""
    n_x, n_y, squares = len(x), len(y), sum_squares(x, y, TOP)
    found = (
        ustatistics.rough_two_samples(x, y, TOP, squares)
        if rough
        else ustatistics.two_samples(x, y, TOP)
    )

    def in_order(finite: Floats, wrong: Floats) -> Floats:
        return np.concatenate([finite[1:], wrong, [found.studentized]])

    statistics = in_order(found.u, variants.statistics(found, n_x, n_y))
    if not pooled:
        return statistics, statistics
    powers = null_moments.covariance_powers(found.products, n_x, n_y, "centered")
    zscores = standardize(found.u, null_moments.two_sample_variances(x, y, powers, squares))
    variances = (squares.x[1] + squares.y[1]) / (n_x + n_y)
    return statistics, in_order(zscores, variants.scores(found, n_x, n_y, variances))


def two_sample(
    x: Floats,
    y: Floats,
    *,
    rng: np.random.Generator,
    prepared: Relabellings | None = None,
    reference: str = "pooled",
    draws: int = DRAWS,
    with_variants: bool = True,
) -> dict[str, Output]:
    """Tables 11-14: U(1) ... U(6) normalised by their permutation moments, and two maxima.

    ``inf1`` is Cai, Liu and Xia's statistic by permutation, and ``inf2`` by its limit. The
    outputs that start with ``variant_`` carry the errors of `simstudy.paper.variants`.
    """
    x, y = center(x), center(y)
    shared = prepared is not None
    statistics, scores = _two_sample_scores(x, y, pooled=shared)
    if prepared is None:
        relabel, count = relabeller(x, y, rng), PERMUTATIONS["n_resamples"]
        own = np.array([_two_sample_scores(*relabel(), False)[1] for _ in range(count)])
        prepared = _relabellings(own, shared)
    moments, tails = Subsample(prepared.finite, rng, shared), prepared.maxima
    orders = list(map(moments.two_sided_normal, range(TOP + 2), scores, statistics))
    unstudentized, permuted = map(tails.upper_tail, range(2), scores[-2:], statistics[-2:])
    asymptotic = _limit(statistics[-1], x.shape[1], statistics[-1])

    finite, overflowed = orders[:TOP], orders[:4] + orders[TOP:]
    outputs = dict(zip(map(str, FINITE), finite, strict=True))
    outputs |= adaptive_outputs(finite, permuted, "1") | adaptive_outputs(finite, asymptotic, "2")
    if with_variants:
        wrong = {"5": overflowed[4], "6": overflowed[5]}
        wrong |= adaptive_outputs(overflowed, asymptotic, "1")
        wrong |= adaptive_outputs(overflowed, unstudentized, "2")
        outputs |= {f"variant_{name}": output for name, output in wrong.items()}
    return outputs


def _pool_relabellings(
    generate: Generate, rng: np.random.Generator, reference: str, draws: int
) -> Relabellings | None:
    def scores() -> Floats:
        x, y = generate(rng)
        return _two_sample_scores(*relabeller(center(x), center(y), rng)(), True, rough=True)[1]

    pool = _pool(reference, draws, scores)
    return None if pool is None else _relabellings(pool, shared=True)


one_sample.prepare = _pool_maxima  # type: ignore[attr-defined]
both_calibrations.prepare = _pool_all_orders  # type: ignore[attr-defined]
two_sample.prepare = _pool_relabellings  # type: ignore[attr-defined]
