"""What each of a study's outputs holds, and so which measures it has."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from simstudy.contract.outputs.result import LEADING, METRIC, TRUTH, Column, label_of
from simstudy.measures.catalogue import Request
from simstudy.store.cell import StoredCell, by_output


@dataclass
class Output:
    """One result of the method with this label, with its stored columns and its traits."""

    method: str
    name: str
    columns: list[str] = field(default_factory=list)
    traits: list[str] = field(default_factory=list)

    @property
    def test(self) -> str:
        return label_of(self.method, self.name)

    @property
    def metrics(self) -> list[str]:
        return [name.removeprefix(METRIC) for name in self.columns if name.startswith(METRIC)]

    @property
    def fields(self) -> list[str]:
        return [name for name in self.columns if not name.startswith(METRIC) and name != TRUTH]

    @property
    def is_silent(self) -> bool:
        """Whether the method has returned nothing yet, and so may come to have any measure."""
        return not self.columns

    @property
    def decides(self) -> bool:
        """Whether it has a p-value or a decision of its own, as against Wald's."""
        return "pvalue" in self.columns or "reject" in self.columns

    @property
    def has_own_interval(self) -> bool:
        return "ci_low" in self.columns and "ci_high" in self.columns

    @property
    def has_wald(self) -> bool:
        return "estimate" in self.columns and "se" in self.columns

    @property
    def is_only_metrics(self) -> bool:
        return bool(self.columns) and set(self.columns).isdisjoint(LEADING)

    def column_of(self, metric: str) -> str | None:
        """The column of the metric, or else of the field, with this name."""
        return next((name for name in (METRIC + metric, metric) if name in self.columns), None)

    def has(self, request: Request) -> bool:
        match request.basis, request.subject:
            case "adjusted_power", _:
                return "pvalue" in self.columns or (self.has_wald and not self.decides)
            case "model_se_error", _:
                return self.has_wald
            case "bias_eliminated_coverage", _:
                return "estimate" in self.columns and (self.has_own_interval or self.has_wald)
            case _, "decision":
                return self.decides or self.has_wald
            case _, "interval":
                return self.has_own_interval or self.has_wald
            case _, "metric":
                return self.column_of(request.metric or "") is not None
        return request.subject in self.columns


def outputs_in(cell: StoredCell, label: str, method: str, stop: int) -> list[Output]:
    """List the outputs that a method has in one cell."""
    return outputs_of(label, cell.columns(method, stop), cell.traits(method))


def outputs_of(
    label: str, columns: list[Column], traits: Iterable[tuple[str, str]]
) -> list[Output]:
    kinds = by_output((output, kind) for kind, output in sorted(traits))
    return [
        Output(label, name, own, kinds.get(name, [])) for name, own in by_output(columns).items()
    ]


def merge_into(known: dict[str, Output], outputs: Iterable[Output]) -> None:
    for output in outputs:
        whole = known.setdefault(output.name, Output(output.method, output.name))
        whole.columns = list(dict.fromkeys([*whole.columns, *output.columns]))
        whole.traits = sorted({*whole.traits, *output.traits})


def is_output(test: str, name: str) -> bool:
    """Whether ``name`` is this test, or the method that it comes from."""
    return test == name or test.startswith((name + ".", name + "["))
