"""The measures: what each is of, and what it must be told."""

from dataclasses import dataclass
from typing import Literal

Subject = Literal["decision", "estimate", "se", "interval", "metric", "label", "time"]


@dataclass(frozen=True)
class Measure:
    """``of`` is what a result must have, and ``needs`` a key of the ``report:`` block.

    A share can be shown in percent. One that ``is_mean`` over replicates has paired differences.
    One that ``is_joint`` has one value for all the terms of a method. ``ideal`` is where
    plots draw a line, and ``best`` what ranks aim at, unless that is a level.
    """

    title: str
    of: Subject
    needs: str | None = None
    is_share: bool = False
    is_mean: bool = False
    ideal: float | None = None
    is_joint: bool = False
    has_error: bool = True
    best: float | Literal["low", "high"] | None = None


MEASURES = {
    "rejection_rate": Measure("Rejection rate", "decision", is_share=True, is_mean=True),
    "adjusted_power": Measure(
        "Size-adjusted power", "decision", "null_cell", is_share=True, best="high"
    ),
    "any_rejection": Measure("Rate of any rejection", "decision", is_share=True, is_joint=True),
    "paired_difference": Measure("Difference", "decision", "baseline", ideal=0),
    "bias": Measure("Bias", "estimate", "truth", is_mean=True, ideal=0, best=0),
    "relative_bias": Measure("Relative bias", "estimate", "truth", True, True, ideal=0, best=0),
    "empirical_se": Measure("Empirical standard error", "estimate", best="low"),
    "mse": Measure("Mean squared error", "estimate", "truth", is_mean=True, best="low"),
    "rmse": Measure("Root mean squared error", "estimate", "truth", best="low"),
    "mae": Measure("Mean absolute error", "estimate", "truth", is_mean=True, best="low"),
    "relative_precision": Measure(
        "Gain in precision", "estimate", "baseline", True, ideal=0, best="high"
    ),
    "model_se": Measure("Model standard error", "se"),
    "model_se_error": Measure(
        "Relative error of the model standard error", "se", None, True, ideal=0, best=0
    ),
    "coverage": Measure("Coverage", "interval", "truth", is_share=True, is_mean=True),
    "simultaneous_coverage": Measure(
        "Simultaneous coverage", "interval", "truth", is_share=True, is_joint=True
    ),
    "bias_eliminated_coverage": Measure("Bias-eliminated coverage", "interval", None, True, True),
    "interval_length": Measure("Mean interval length", "interval", is_mean=True, best="low"),
    "mean": Measure("Mean", "metric", is_mean=True),
    "median": Measure("Median", "metric"),
    "quantile": Measure("Quantile", "metric"),
    "sd": Measure("Standard deviation", "metric"),
    "min": Measure("Minimum", "metric", has_error=False),
    "max": Measure("Maximum", "metric", has_error=False),
    "share": Measure("Share", "label", is_share=True, is_mean=True),
    "seconds": Measure("Seconds per call", "time", best="low"),
}
CENTRED = ("model_se_error", "relative_precision", "bias_eliminated_coverage")
"""The measures that take each estimate less its own data set's truth, where there is one."""
MEANS = [name for name, measure in MEASURES.items() if measure.is_mean]


@dataclass(frozen=True)
class Request:
    """A measure with its arguments. ``of`` is the measure whose paired difference is meant."""

    name: str
    metric: str | None = None
    q: float | None = None
    of: str | None = None

    @property
    def basis(self) -> str:
        return self.of or self.name

    @property
    def subject(self) -> Subject:
        return MEASURES[self.basis].of

    @property
    def needs(self) -> list[str]:
        return [key for name in {self.name, self.basis} if (key := MEASURES[name].needs)]

    @property
    def by_alpha(self) -> bool:
        return self.subject == "decision"

    @property
    def takes_level(self) -> bool:
        return self.subject == "interval" or self.metric in ("ci_low", "ci_high")

    @property
    def takes_metric(self) -> bool:
        return self.subject in ("metric", "label")

    @property
    def is_joint(self) -> bool:
        return MEASURES[self.name].is_joint

    @property
    def key(self) -> str:
        """Its name in the cube and in files: ``bias``, ``mean_fdp``, ``quantile_0.9_fdp``."""
        of = None if self.of == "rejection_rate" else self.of
        parts = (self.name, of, self.q, self.metric)
        return "_".join(str(part) for part in parts if part is not None)
