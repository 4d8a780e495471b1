"""What a small sample allows: fewer orders, and few distinct resamples."""

import math
from collections.abc import Callable
from dataclasses import replace

from simstudy.methods.calibration import warn
from simstudy.methods.inputs import Floats
from simstudy.methods.options import Options
from simstudy.methods.resampling import Draw, replaying


def fit_orders(options: Options, rows: int, name: str, exact: bool = False) -> Options:
    """Order a needs a + 1 rows, or 2a if exact. Default orders are cut, and others refused."""
    top, highest = int(options.finite.max(initial=1)), rows // 2 if exact else rows - 1
    if top <= highest:
        return options
    which = "the exact estimator of order" if exact else "order"
    if not options.default_orders:
        raise ValueError(
            f"{which} {top} needs at least {2 * top if exact else top + 1} rows, "
            f"but {name} has {rows}; ask for lower orders"
        )
    warn(f"orders above {highest} are left out: {name} has only {rows} rows")
    return replace(options, orders=tuple(a for a in options.orders if not highest < a < math.inf))


def _tie_in_pairs(mirrored: bool, options: Options) -> bool:
    return mirrored and not (options.alternative == "greater" and any(options.finite % 2))


def warn_of_few(count: int, what: str, mirrored: bool, options: Options) -> float:
    """Warn if ``count`` resamples allow no small p-value, and return the smallest, or else 0.

    ``mirrored`` resamples tie in pairs.
    """
    smallest = (2 if _tie_in_pairs(mirrored, options) else 1) / count
    if smallest <= 0.01:
        return 0.0
    warn(f"there are only {count} {what}, so no p-value below {smallest:.2g} is possible")
    return smallest


def exhaust(
    count: int, others: Callable[[], Floats], draw: Draw, options: Options, *, mirrored: bool
) -> tuple[Draw, Options]:
    """Use each of ``count`` resamples once, if so many may be drawn: the p-value is then exact.

    ``others()`` lists all but the observed one.
    """
    if count > options.n_resamples + 1:
        return draw, options
    complete = replace(options, n_resamples=count - 1, stop_after=count, exhaustive=True)
    return replaying(others()), replace(complete, twinned=_tie_in_pairs(mirrored, options))
