"""The measures: what each is of, and what it must be told."""

from dataclasses import dataclass
from typing import Literal

Subject = Literal["decision", "estimate", "se", "interval", "metric"]


@dataclass(frozen=True)
class Measure:
    """``of`` is what a result must have, and ``needs`` a key of the ``report:`` block.

    A share can be shown in percent. One that ``is_mean`` over replicates has paired differences.
    """

    title: str
    of: Subject
    needs: str | None = None
    is_share: bool = False
    is_mean: bool = False
    ideal: float | None = None


MEASURES = {
    "rejection_rate": Measure("Rejection rate", "decision", is_share=True, is_mean=True),
    "adjusted_power": Measure("Size-adjusted power", "decision", "null_cell", is_share=True),
    "paired_difference": Measure("Difference", "decision", "baseline", ideal=0),
    "bias": Measure("Bias", "estimate", "truth", is_mean=True, ideal=0),
    "relative_bias": Measure("Relative bias", "estimate", "truth", True, True, ideal=0),
    "empirical_se": Measure("Empirical standard error", "estimate"),
    "mse": Measure("Mean squared error", "estimate", "truth", is_mean=True),
    "rmse": Measure("Root mean squared error", "estimate", "truth"),
    "relative_precision": Measure("Gain in precision", "estimate", "baseline", True, ideal=0),
    "model_se": Measure("Model standard error", "se"),
    "model_se_error": Measure(
        "Relative error of the model standard error", "se", None, True, ideal=0
    ),
    "coverage": Measure("Coverage", "interval", "truth", is_share=True, is_mean=True),
    "bias_eliminated_coverage": Measure("Bias-eliminated coverage", "interval", None, True, True),
    "interval_length": Measure("Mean interval length", "interval", is_mean=True),
    "mean": Measure("Mean", "metric", is_mean=True),
    "median": Measure("Median", "metric"),
    "quantile": Measure("Quantile", "metric"),
}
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
    def key(self) -> str:
        """Its name in the cube and in files: ``bias``, ``mean_fdp``, ``quantile_0.9_fdp``."""
        of = None if self.of == "rejection_rate" else self.of
        parts = (self.name, of, self.q, self.metric)
        return "_".join(str(part) for part in parts if part is not None)
