"""A test of means that is ready to resample: what the three functions have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from simstudy.methods import resampling
from simstudy.methods.calibration import Calibrated
from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.columns import Sets
from simstudy.methods.means.scaling import scaled, whitened
from simstudy.methods.means.scoring import Scorer
from simstudy.methods.means.totals import CONSTANT_TOTAL_NOTE
from simstudy.methods.options import Options
from simstudy.methods.ranking import Ranking
from simstudy.methods.results import AdaptiveResult


@dataclass(frozen=True)
class Plan:
    """Columns, and weightings of their rows. A resample changes only the weighting.

    Attributes
    ----------
    values : ndarray
        The columns.
    observed, draw
        The data's weighting, and ``draw(size)`` for so many resampled ones.
    scorer : callable
        Makes a scorer of ``values``, or of any other columns with the same rows.
    statistics : ndarray
        U(a) for each order, in the data's unit.
    report : callable
        `conclude`, with all that is known beforehand filled in.
    asymptotic : callable, optional
        Gives the calibration, if that needs no resamples.
    columnwise : bool
        Whether each column of ``values`` depends on that column of the data alone.
    scale, whiten : callable
        For the omnibus, take the units out of ``values``, and then the correlation.
    whitened_scorer : callable, optional
        In place of ``scorer``, for its decorrelated columns.
    not_whitened : tuple of int
        Orders that it shows for those columns, but does not combine.
    warn_of_scaling : callable, optional
        Warns if the omnibus cannot scale these columns and keep its level.
    """

    options: Options
    calibration: str
    values: Floats
    observed: Floats
    draw: resampling.Draw
    scorer: Callable[[Floats], Scorer]
    statistics: Floats
    report: Callable[..., AdaptiveResult]
    asymptotic: Callable[[], Calibrated] | None = None
    columnwise: bool = True
    scale: Callable[[Floats], Floats] = scaled
    whitened_scorer: Callable[[Floats], Scorer] | None = None
    whiten: Callable[[Floats], Floats] = whitened
    not_whitened: tuple[int, ...] = ()
    warn_of_scaling: Callable[[], None] | None = None

    def run(self) -> AdaptiveResult:
        if self.asymptotic:
            return self.conclude(self.asymptotic())
        return self.conclude(self.resample([self.scorer(self.values)], slice(None), self.options))

    def all_weightings(self) -> Floats:
        """The data's, and then every resample's, drawn in the batches that `run` would take."""
        options = self.options
        return resampling.extend(self.observed[None], self.draw, options.n_resamples, options)

    def rank(self, scorer: Scorer, weightings: Floats, totals: Floats) -> AdaptiveResult:
        """The result of a test that never stops early, from `all_weightings` and their totals."""
        # Pieces of this many resamples stay in the cache.
        pieces = [slice(start, start + 2500) for start in range(0, len(weightings), 2500)]
        scores = np.vstack([scorer.scores(weightings[piece], totals[piece]) for piece in pieces])
        return self.conclude(Ranking(scores, self.options).calibrated())

    def conclude(self, calibrated: Calibrated) -> AdaptiveResult:
        options = self.options
        if options.constant_total:
            tested = np.array(options.orders) != 1
            calibrated = calibrated._replace(
                zscores=np.where(tested, calibrated.zscores, 0),
                log_pvalues=np.where(tested, calibrated.log_pvalues, 0),
                bounds=calibrated.is_bound & tested,
            )
        result = self.report(self.statistics, calibrated, options)
        notes = options.notes + (CONSTANT_TOTAL_NOTE,) * options.constant_total
        # The omnibus has two parts of an order.
        used = np.compress(options.combined, options.orders)
        left_out = tuple(order for order in dict.fromkeys(options.orders) if order not in used)
        return replace(result, notes=notes, left_out=left_out)

    def resample(
        self, scorers: list[Scorer], kept: slice | list[int], options: Options
    ) -> Calibrated:
        """Calibrate the ``kept`` scores of all scorers, side by side, by the same resamples."""

        def scores(weightings: Floats) -> Floats:
            each = [one.scores(weightings, one.totals(weightings)[0]) for one in scorers]
            return np.hstack(each)[:, kept]

        observed = scores(self.observed[None])[0]
        return resampling.by_permutation(observed, lambda size: scores(self.draw(size)), options)


def run_together(
    whole: Plan, plans: Sequence[Plan], columns: Sequence[NDArray[np.intp]]
) -> Iterator[AdaptiveResult]:
    """Run plans for sets of ``whole``'s columns, with each column's terms found only once.

    They must be ``columnwise``, and differ in nothing but their columns and the orders that they
    combine. All resamples are drawn, so that a set gets what its own test would.
    """
    weightings = plans[0].all_weightings()
    sets = Sets(np.concatenate(columns), np.cumsum([0, *map(len, columns)]))
    by_set = whole.scorer(whole.values).totals(weightings, sets)
    for plan, chosen, totals in zip(plans, columns, by_set, strict=True):
        scorer = plan.scorer(np.ascontiguousarray(whole.values[:, chosen]))
        yield plan.rank(scorer, weightings, totals)


def run_in_full(plan: Plan) -> AdaptiveResult:
    """As `Plan.run` with no early stop, but faster, since all resamples are held at once."""
    scorer, weightings = plan.scorer(plan.values), plan.all_weightings()
    return plan.rank(scorer, weightings, scorer.totals(weightings)[0])
