"""What each of a study's outputs holds, and so which measures it has."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from simstudy.contract.outputs.labels import MOST_LABELS, label_trait, texts_in
from simstudy.contract.outputs.names import STARTS, spellings, starts_in, starts_trait
from simstudy.contract.outputs.result import LABEL, LEADING, METRIC, TRUTH, Column, label_of
from simstudy.contract.outputs.truth import POSITION
from simstudy.measures.catalogue import Request
from simstudy.store.cell import StoredCell, by_output

WALD = ("pvalue", "ci_low", "ci_high")
"""The fields that follow from an estimate and its se, in a result that lacks them."""
COMPUTED = "computed truth:"
"""Begins the trait that names the term of the computed truth at which an output aims."""
FREE_TEXT = "free text:"
"""Begins the trait of a metric that has too many different strings to be a label."""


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
    def starts(self) -> list[int]:
        """Where each key begins in the name."""
        return starts_in(self.name, self.traits)

    @property
    def term(self) -> str | None:
        return self.name[self.starts[-1] :] if "term" in self.traits else None

    @property
    def parents(self) -> list[str]:
        """The names of the entries that hold it, from the nearest to the main output's."""
        return [self.name[: max(start - 1, 0)] for start in self.starts[::-1] if self.name]

    @property
    def family(self) -> tuple[str, ...]:
        """What it shares with the other terms of its vector. Any other output is alone in it."""
        is_term = "term" in self.traits
        return (self.method, self.parents[0], "terms") if is_term else (self.method, self.name)

    @property
    def family_label(self) -> str:
        return label_of(*self.family[:2])

    def labels(self, names: Iterable[str]) -> list[str]:
        """Put the method's label before each name, with and without its varied options."""
        methods = dict.fromkeys([self.method, self.method.partition("[")[0]])
        return [label_of(method, name) for name in names for method in methods]

    @property
    def own_labels(self) -> list[str]:
        """The labels that mean this very output."""
        return self.labels(spellings(self.name, self.starts))

    def is_under(self, label: str) -> bool:
        """Whether a label is this output's, its method's, or that of an entry which holds it."""
        return label in self.own_labels or label in self.labels(self.parents)

    def is_selected_by(self, label: str) -> bool:
        """As `is_under`, but a factor's label also selects its levels, such as ``C(g)[T.1]``."""
        return self.is_under(label) or self.test.startswith(f"{label}[")

    @property
    def has_generators_truth(self) -> bool:
        """A vector of truths says nothing of terms that come in a varying order."""
        return TRUTH in self.columns and "reordered" not in self.traits

    @property
    def computed_term(self) -> str | None:
        """Its term in the study's computed truth, if it has one."""
        return next((t.removeprefix(COMPUTED) for t in self.traits if t.startswith(COMPUTED)), None)

    @property
    def label_metrics(self) -> list[str]:
        """The metrics whose values are strings, free text included."""
        return [name.removeprefix(LABEL) for name in self.columns if name.startswith(LABEL)]

    @property
    def texts(self) -> dict[str, list[str]]:
        """The labels that its method has given, by metric. Free text is not among them."""
        names = [name for name in self.label_metrics if FREE_TEXT + name not in self.traits]
        known = texts_in(self.traits) if names else {}
        return {n: in_order(known[n]) for n in names if 0 < len(known.get(n, ())) <= MOST_LABELS}

    @property
    def metrics(self) -> list[str]:
        return [name.removeprefix(METRIC) for name in self.columns if name.startswith(METRIC)]

    @property
    def fields(self) -> list[str]:
        return [name for name in self.columns if not name.startswith((METRIC, LABEL, TRUTH))]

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
    def uses_walds_test(self) -> bool:
        """Whether Wald's test stands in on any replicate."""
        return self.has_wald and (not self.decides or "lacks a test" in self.traits)

    @property
    def uses_walds_interval(self) -> bool:
        return self.has_wald and (not self.has_own_interval or "lacks an interval" in self.traits)

    @property
    def is_only_metrics(self) -> bool:
        return bool(self.columns) and set(self.columns).isdisjoint(LEADING)

    def column_of(self, metric: str) -> str | None:
        """The column of the metric, or else of the field, with this name."""
        return next((name for name in (METRIC + metric, metric) if name in self.columns), None)

    def gives(self, name: str) -> bool:
        """Whether it has a metric or field of this name, stored or Wald's."""
        return self.column_of(name) is not None or (name in WALD and self.has_wald)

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
                return self.gives(request.metric or "")
            case _, "label":
                return request.metric in self.texts
            case _, "time":
                return True
        return request.subject in self.columns


def in_order(texts: Iterable[str]) -> list[str]:
    """Sort distinct labels, with the numbers in them by their size: dose 2 before dose 10."""

    def key(text: str) -> tuple[list[str | float], str]:
        parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", text)
        return [float(part) if i % 2 else part for i, part in enumerate(parts)], text

    return sorted(set(texts), key=key)


def outputs_in(cell: StoredCell, label: str, method: str, stop: int) -> list[Output]:
    """List the outputs that a method has in one cell."""
    return outputs_of(label, cell.columns(method, stop), cell.traits(method))


def outputs_of(
    label: str, columns: list[Column], traits: Iterable[tuple[str, str]]
) -> list[Output]:
    """List a method's outputs, from its columns and its traits in one cell."""
    traits = sorted(traits)
    texts = texts_in(kind for kind, _ in traits)
    kinds = by_output((output, kind) for kind, output in traits if not kind.startswith(LABEL))
    has_plain_term = any("term" in own and "." not in name for name, own in kinds.items())
    outputs = []
    for name, names in by_output(columns).items():
        own = [kind for kind in kinds.get(name, ()) if not kind.startswith(POSITION)]
        if len(kinds.get(name, ())) - len(own) > 1:
            own.append("reordered")
        is_dotted_term = "." in name and "term" in own
        if is_dotted_term and has_plain_term and not any(k.startswith(STARTS) for k in own):
            # Earlier releases stored no starts. Beside the term x, log.x is a term too.
            own.append(starts_trait([0]))
        outputs.append(Output(label, name, names, own))
        for metric in outputs[-1].label_metrics if texts else ():
            if len(found := texts.get(metric, [])) > MOST_LABELS:
                own.append(FREE_TEXT + metric)
            else:
                own += [label_trait(metric, text) for text in found]
    return outputs


def merge_into(known: dict[str, Output], outputs: Iterable[Output]) -> None:
    for output in outputs:
        whole = known.setdefault(output.name, Output(output.method, output.name))
        whole.columns = list(dict.fromkeys([*whole.columns, *output.columns]))
        whole.traits = sorted({*whole.traits, *output.traits})


def is_output(test: str, name: str) -> bool:
    """Whether ``name`` is this test, or the method that it comes from."""
    return test == name or test.startswith((name + ".", name + "["))
