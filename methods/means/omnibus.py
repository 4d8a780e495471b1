"""The omnibus: the family of tests on scaled columns and on decorrelated ones, as one test.

Real columns differ in spread and are correlated. A few noisy columns, or one strong factor, then
swamp the paper's U(a). Both transformations use nothing that a resample changes, so the
resamples that calibrate the family calibrate them too.
"""

import math
from dataclasses import replace

import numpy as np

from simstudy.methods.inputs import center
from simstudy.methods.means.plan import Plan
from simstudy.methods.means.scaling import scaled
from simstudy.methods.means.scoring import Scorer
from simstudy.methods.means.totals import NEARLY_CONSTANT, variation_of_totals
from simstudy.methods.options import check_choice
from simstudy.methods.results import AdaptiveResult

# Each order's weight in Σ weight/p, from scripts/benchmarks/omnibus_weights.py.
SCALED = {1: 2, 2: 2, 3: 0.125, 4: 0.125, 5: 0.5, 6: 0.25, math.inf: 0.25}
WHITENED = {1: 2, 2: 4, 3: 0.25, 4: 1, math.inf: 1}
OTHER_SCALED = 0.125


def run(plan: Plan, omnibus: bool) -> AdaptiveResult:
    """The omnibus, or else the paper's family."""
    check_choice("omnibus", omnibus, (True, False))
    if not omnibus:
        return plan.run()
    base = plan.options
    if plan.asymptotic or base.combine != "min" or not base.joint:
        raise ValueError(
            "omnibus=True resamples its own combination, so it cannot go with "
            "calibration='asymptotic', combine='fisher' or joint=False"
        )
    if plan.warn_of_scaling:
        plan.warn_of_scaling()
    further = [order for order in base.orders if order in WHITENED]
    options = replace(
        base,
        orders=(*base.orders, *further),
        keys=(*base.orders, *(f"whitened {order:g}" for order in further)),
        weights=(
            *(SCALED.get(a, OTHER_SCALED) for a in base.orders),
            *(WHITENED[a] * (a not in plan.not_whitened) for a in further),
        ),
        combine="harmonic",
        capped=True,
    )
    left_out = {a for a, used in zip(base.orders, base.combined, strict=True) if not used}
    # Columns of unequal spread lose their constant total when scaled, and order 1 then sets the
    # less spread against the more.
    if base.constant_total and variation_of_totals(center(scaled(plan.values))) > NEARLY_CONSTANT:
        options, left_out = replace(options, constant_total=False), left_out - {1}
    options = options.without(left_out)
    if dropped := [f"whitened {a}" for a in further if a in plan.not_whitened]:
        options = replace(options, notes=(*options.notes, f"not combined: {', '.join(dropped)}"))
    count = len(base.orders)
    kept = [*range(count), *(count + base.orders.index(order) for order in further)]
    both = scorers(plan)
    statistics = []
    for scorer in both:
        [totals] = scorer.totals(plan.observed[None])
        largest = scorer.scores(plan.observed[None], totals)[0, -1]
        statistics.append(base.select(scorer.u(totals)[0], largest))
    calibrated = plan.resample(both, kept, options)
    parts = replace(plan, options=options, statistics=np.concatenate(statistics)[kept])
    return parts.conclude(calibrated)


def scorers(plan: Plan) -> list[Scorer]:
    """Of the scaled columns, and of the whitened ones."""
    values = plan.scale(plan.values)
    return [plan.scorer(values), (plan.whitened_scorer or plan.scorer)(plan.whiten(values))]
