"""Each measure and its Monte Carlo error.

Those of estimates follow Morris, White and Crowther (2019). Where their errors assume normal
estimates, ours come from the delta method instead.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from simstudy.contract.outputs.labels import code_of
from simstudy.contract.outputs.result import LABEL
from simstudy.measures import truth_error
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.moments import Estimate, moments, order_statistics
from simstudy.measures.power import adjusted_power, borderline, rejects
from simstudy.measures.sample import Array, Chunk, Sample

Term = Callable[[Chunk], Array]
PROPORTIONS = (
    *("rejection_rate", "any_rejection", "share"),
    *("coverage", "simultaneous_coverage", "bias_eliminated_coverage"),
)


def compute(request: Request, sample: Sample, label: str = "") -> Estimate:
    """Give a measure for each output of the sample, and before that for each alpha if any.

    ``label`` is the one whose share is meant.
    """
    with np.errstate(all="ignore"):
        if request.name == "paired_difference" or MEASURES[request.name].is_mean:
            return _mean(request, sample, label)
        match request.name:
            case "adjusted_power":
                return adjusted_power(sample)
            case "rmse":
                return _root(_mean(Request("mse"), sample))
            case "empirical_se":
                return _sd(sample, lambda c: c["estimate"], of_estimates=True)
            case "sd":
                of_estimates = request.metric == "estimate"
                return _sd(sample, lambda c: c.metric(str(request.metric)), of_estimates)
            case "min" | "max":
                extreme = np.fmin if request.name == "min" else np.fmax
                return _extreme(sample, str(request.metric), extreme)
            case "median" | "quantile":
                return _quantile(
                    sample, str(request.metric), 0.5 if request.q is None else request.q
                )
        return _SPREADS[request.name](sample)


def _term(request: Request, sample: Sample, label: str) -> Term:
    """Give what a measure is the mean of."""
    if request.basis in _AIMING:
        return lambda c: _AIMING[request.basis](c, c.truth)
    if request.basis == "bias_eliminated_coverage":
        centre = moments(sample, lambda c: [c.error]).mean[0][:, None]
        return lambda c: covers(c, c.per_replicate_truth + centre)
    terms: dict[str, Term] = {
        "rejection_rate": rejects,
        "share": lambda c: _equals(c[f"{LABEL}{request.metric}"], code_of(label)),
        "interval_length": lambda c: c.interval[1] - c.interval[0],
        "mean": lambda c: c.metric(str(request.metric)),
    }
    return terms[request.basis]


def _equals(codes: Array, code: float) -> Array:
    return np.where(np.isnan(codes), np.nan, codes == code)


def covers(chunk: Chunk, target: Array) -> Array:
    low, high = chunk.interval
    is_known = ~(np.isnan(low) | np.isnan(high) | np.isnan(target))
    return np.where(is_known, (low <= target) & (target <= high), np.nan)


_AIMING: dict[str, Callable[[Chunk, Array], Array]] = {
    "bias": lambda c, truth: c["estimate"] - truth,
    "relative_bias": lambda c, truth: c["estimate"] / np.where(truth == 0, np.nan, truth) - 1,
    "mse": lambda c, truth: (c["estimate"] - truth) ** 2,
    "mae": lambda c, truth: abs(c["estimate"] - truth),
    "coverage": covers,
}
"""What each measure that aims at a truth is the mean of."""


def _truth_effects(request: Request, sample: Sample, partner: Sample | None) -> list[Array]:
    """How the errors of simulated truths move a mean. One that both sides share moves both."""
    if request.basis not in _AIMING or not sample.noises:
        return []
    aiming = _AIMING[request.basis]

    def term(c: Chunk, own: Array, other: Array, sign: int) -> Array:
        values = aiming(c, c.truth + sign * own)
        return values - aiming(c.base, c.base.truth + sign * other) if partner else values

    def along(own: Array, other: Array) -> list[Array]:
        if not own.any() and not other.any():
            return [np.zeros(len(own))] * 2
        found = moments(sample, lambda c: truth_error.changes(partial(term, c, own, other)))
        return truth_error.effects_from(found)

    directions = truth_error.paired_directions(sample.noises, partner.noises if partner else ())
    return [effect for shifts in directions for effect in along(*shifts)]


def _mean(request: Request, sample: Sample, label: str = "") -> Estimate:
    """The mean of a term, or of its difference from the partner's on the same replicates.

    A reference distribution that the replicates share adds an error that does not average out: a
    quarter of the share of p-values within two of their standard errors of alpha.
    """
    partner = sample.partner if request.name == "paired_difference" else None
    own, other = _term(request, sample, label), _term(request, partner, label) if partner else None

    def terms(chunk: Chunk) -> list[Array]:
        sides = [chunk, chunk.base] if other else [chunk]
        shared = [borderline(c) for c in sides if request.by_alpha and c.has_margin]
        return [own(chunk) - other(chunk.base) if other else own(chunk), *shared]

    found = moments(sample, terms, of_estimates=request.subject == "estimate")
    of_truth = _truth_effects(request, sample, partner)
    if request.basis not in PROPORTIONS:
        return found.estimate(found.mean[0], 1).with_truths(of_truth)
    share = np.rint(found.mean[0] * found.n) / found.n
    if other:
        variance = found.covariance[0, 0] / np.where(found.n > 1, found.n, np.nan)
    else:
        variance = share * (1 - share) / found.n
    mcse = np.sqrt(variance + ((found.mean[1:] / 4) ** 2).sum(0))
    return Estimate(share, mcse, found.counts, by_batch=found.by_batch(1)).with_truths(of_truth)


def _root(square: Estimate) -> Estimate:
    root = np.sqrt(square.value)
    slope = np.where(root == 0, 1, 2 * root)
    return square._replace(
        value=root, mcse=square.mcse / slope, truth_mcse=square.truth_mcse / slope
    )


def _extreme(sample: Sample, metric: str, extreme: np.ufunc) -> Estimate:
    """The least or greatest value. It has no error: no sample tells how far the next may reach."""
    value = extreme.reduce([extreme.reduce(c.metric(metric), axis=-1) for c in sample.chunks()])
    counts = moments(sample, lambda c: [c.metric(metric)]).counts
    return Estimate(value, np.full_like(value, np.nan), counts)


def _sd(sample: Sample, values: Term, of_estimates: bool) -> Estimate:
    centre = moments(sample, lambda c: [values(c)]).mean[0][:, None]
    found = moments(sample, lambda c: [(values(c) - centre) ** 2], of_estimates=of_estimates)
    unbias = found.n / np.where(found.n > 1, found.n - 1, np.nan)
    return _root(found.estimate(found.mean[0] * unbias, unbias))


def _model_se(sample: Sample) -> Estimate:
    found = moments(sample, lambda c: [c.se**2])
    return _root(found.estimate(found.mean[0], 1))


def _model_se_error(sample: Sample) -> Estimate:
    centre = moments(sample, lambda c: [c.error, c.se]).mean[0][:, None]
    found = moments(sample, lambda c: [c.se**2, (c.error - centre) ** 2], of_estimates=True)
    model, empirical = found.mean
    ratio = np.sqrt(model / empirical * (found.n - 1) / found.n)
    return found.estimate(ratio - 1, ratio / 2 / model, -ratio / 2 / empirical)


def _relative_precision(sample: Sample) -> Estimate:
    own, other = moments(sample, lambda c: [c.error, c.base.error]).mean[..., None]
    found = moments(
        sample, lambda c: [(c.error - own) ** 2, (c.base.error - other) ** 2], of_estimates=True
    )
    ratio = found.mean[1] / found.mean[0]
    estimate = found.estimate(ratio - 1, -ratio, 1)
    return estimate._replace(mcse=estimate.mcse / found.mean[0])


def _quantile(sample: Sample, metric: str, q: float) -> Estimate:
    """NumPy's default quantile. Its error is a quarter of the order statistics' 95% interval."""
    counts = moments(sample, lambda c: [c.metric(metric)]).counts
    n = counts.n_valid
    reach = 1.96 * np.sqrt(q * (1 - q) / n)
    levels = np.array([q - reach, q + 0 * reach, q + reach])
    positions = np.nan_to_num(np.clip(levels, 0, 1)) * np.maximum(n - 1, 0)
    ranks = np.array([np.floor(positions), np.ceil(positions)], dtype=int)
    below, above = order_statistics(sample, lambda c: c.metric(metric), ranks)
    low, value, high = np.where(below == above, below, below + (above - below) * (positions % 1))
    mcse = np.where((levels[0] >= 0) & (levels[2] <= 1), (high - low) / (2 * 1.96), np.nan)
    by_batch = None
    if sample.aims.n_batches:
        by_batch = moments(sample, lambda c: [np.sign(c.metric(metric) - value[:, None])]).by_batch(
            1
        )
    return Estimate(np.where(n > 0, value, np.nan), mcse, counts, by_batch=by_batch)


_SPREADS = {
    "model_se": _model_se,
    "model_se_error": _model_se_error,
    "relative_precision": _relative_precision,
}
