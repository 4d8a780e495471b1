"""Choose the measures of a study that declares none."""

from typing import Literal

from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.targets import RATE, TruthResolver

Extent = Literal["headline", "report", "file", "all"]
"""What a run prints, what a reader wants, all that fits the study, and all that can be had."""

_IN_REPORTS = ("empirical_se", "rmse", "relative_precision", "model_se_error")
_ON_REQUEST = ("mae", "simultaneous_coverage")


def candidates(targets: TruthResolver, extent: Extent) -> list[Request]:
    """List measures in the order of their interest. Some may not be available."""
    outputs, usual = targets.outputs, targets.usual()
    if extent == "headline":
        return usual
    has_tests = any(output.decides for output in outputs)
    # Many tests return an estimate in passing. A truth or a standard error says that it matters.
    is_estimating = not has_tests or any(targets.has_truth(o) or o.has_wald for o in outputs)
    of_estimates = [n for n, m in MEASURES.items() if m.of in ("estimate", "se", "interval")]
    of_estimates = [name for name in of_estimates if name not in _ON_REQUEST]
    names = list(_IN_REPORTS) if extent == "report" else of_estimates
    names = names if is_estimating or extent == "all" else []
    if has_tests or extent != "report" or targets.aims.null_cell is not None:
        names += [RATE.name, "adjusted_power"]
    if has_tests or not is_estimating or not isinstance(targets.aims.baseline, str) or not names:
        names.append("paired_difference")
    found = [whole for name in names for whole in targets.completed(Request(name))]
    found += [Request("mean", metric) for metric in targets.metrics]
    found += [Request("share", metric) for metric in targets.label_metrics]
    return list(dict.fromkeys([*usual, *found]))
