"""What each output is measured against, its truth or its baseline, and so what can be measured."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from simstudy.config.expressions import UndefinedName, evaluate
from simstudy.config.study import name_cell
from simstudy.config.suggest import unknown
from simstudy.contract.outputs.labels import MOST_LABELS
from simstudy.contract.outputs.names import match_term
from simstudy.contract.outputs.result import AIMING
from simstudy.errors import InputError
from simstudy.measures.aims import WARNED, MeasureOptions, Truth
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.computed import UNMATCHED
from simstudy.measures.keeping import judges
from simstudy.measures.outputs import WALD, Output, in_order
from simstudy.store.truths import ComputedTruth

RATE = Request("rejection_rate")
_WANTED = {
    "decision": "a p-value",
    "estimate": "an estimate",
    "se": "an estimate and its se",
    "interval": "ci_low and ci_high, or an estimate and its se",
}


def truth_value(expression: str, parameters: Mapping[str, Any]) -> float:
    """Evaluate a truth in a cell. It is NaN where the cell's generator lacks a parameter of it."""
    try:
        value = evaluate(expression, parameters)
    except UndefinedName:
        return math.nan
    except InputError as error:
        raise InputError(f"report.truth: {error}, where {name_cell([parameters])}") from None
    if not isinstance(value, int | float):
        raise InputError(f"report.truth: {expression!r} is not a number in every cell")
    return float(value)


class TruthResolver:
    """Matches a study's outputs to their truths and baselines, and tells which measures each has.

    ``declared`` has the truth that ``report.truth`` gives each test. ``withheld`` lists the terms
    that get none because it would stand for several, and ``shared`` the other outputs that do
    share one. ``chosen`` has the tests that a measure over terms is of, or None for all.
    """

    def __init__(self, aims: MeasureOptions, outputs: Sequence[Output]) -> None:
        self.aims, self.outputs = aims, outputs
        self.chosen: Collection[str] | None = None
        self._labels: dict[str, list[str]] = {}
        self.declared: dict[str, Truth] = {}
        self.withheld: list[Output] = []
        self.shared: list[Output] = []
        self._used: set[str | None] = set()
        self._by_test = {output.test: output for output in outputs}
        aiming = [o for o in outputs if not set(AIMING).isdisjoint(o.columns)]
        self._n_alike = Counter((o.method, "term" in o.traits) for o in aiming)
        for output in aiming:
            self._declare(output)

    @property
    def outputs_with_results(self) -> list[Output]:
        return [output for output in self.outputs if not output.is_silent]

    def _declare(self, output: Output) -> None:
        """Find an output's entry in ``report.truth``: by its label, its term, or its method."""
        truth, is_term = self.aims.truth, "term" in output.traits
        is_specific = False
        if isinstance(truth, Mapping):
            own = output.own_labels if output.name else [output.test]
            key = next((k for k in own if k in truth), None)
            key = key or match_term(output.name, output.starts, truth)
            labels = output.labels([output.name, *output.parents])
            wider = (k for k in ("*", *labels, *(f"{label}.*" for label in labels)) if k in truth)
            is_specific = key is not None
            key = key if is_specific else max(wider, key=len, default=None)
            is_specific = is_specific or str(key).endswith("*")
            truth = None if key is None else truth[key]
            self._used.add(key)
        if truth is None:
            return
        if not is_specific and self._n_alike[output.method, is_term] > 1:
            if is_term:
                self.withheld += [output] * (not output.has_generators_truth)
                return
            self.shared.append(output)
        self.declared[output.test] = truth

    def unused_truths(self) -> list[str]:
        """The keys of the declared truth that match nothing, once every method has results."""
        if not isinstance(self.aims.truth, Mapping) or any(o.is_silent for o in self.outputs):
            return []
        return [key for key in self.aims.truth if key not in self._used]

    def computed_term(self, output: Output) -> str | None:
        """An output's term in the computed truth, unless a declared truth comes before that."""
        return None if output.test in self.declared else output.computed_term

    def truth_in(
        self, output: Output, parameters: Mapping[str, Any], computed: Mapping[str, ComputedTruth]
    ) -> float | None:
        """The declared or computed truth of an output in a cell, or None if it has neither."""
        if (term := self.computed_term(output)) is not None:
            return computed[term].value if term in computed else math.nan
        truth = self.declared.get(output.test)
        return truth_value(truth, parameters) if isinstance(truth, str) else truth

    def has_truth(self, output: Output) -> bool:
        return self.has_fixed_truth(output) or output.has_generators_truth

    def has_fixed_truth(self, output: Output) -> bool:
        """Whether it has a truth that comes before the generator's."""
        return output.test in self.declared or output.computed_term is not None

    def has_varying_truth(self, output: Output) -> bool:
        """Whether it is measured against each data set's own truth."""
        return "varying truth" in output.traits and not self.has_fixed_truth(output)

    def partner(self, output: Output) -> Output | None:
        """The baseline of an output: that test, or that method's output of the same name."""
        baseline = self.aims.baseline
        if not isinstance(baseline, str):
            return output
        same = self._by_test.get(f"{baseline}.{output.name}")
        return same if same and "term" in output.traits else self._by_test.get(baseline, same)

    def applies(self, request: Request, output: Output) -> bool:
        """Whether an output, and its baseline if one is needed, has what a measure is made of."""
        sides = [output]
        if "baseline" in request.needs:
            partner = self.partner(output)
            is_itself = partner is output and isinstance(self.aims.baseline, str)
            if partner is None or (is_itself and request.name == "paired_difference"):
                return False
            sides.append(partner)
        aims_at_truth = "truth" in request.needs
        return all(
            side.is_silent or (side.has(request) and (not aims_at_truth or self.has_truth(side)))
            for side in sides
        )

    def families(self, request: Request) -> list[list[Output]]:
        """Group the chosen outputs for a measure over terms. One that is no term stands alone."""
        found: dict[tuple[str, ...], list[Output]] = defaultdict(list)
        for output in self.outputs:
            if self.applies(request, output) and (
                self.chosen is None or output.test in self.chosen
            ):
                found[output.family].append(output)
        # A result beside its own terms, such as an overall test, would have the same label.
        return [family for key, family in found.items() if (*key, "terms") not in found]

    def dimension(self, request: Request) -> tuple[str, Sequence[Any]] | None:
        """The name and values of a measure's dimension beyond cells and tests, if any."""
        if request.by_alpha:
            return "alpha", self.aims.alpha
        if request.subject == "label":
            if (metric := str(request.metric)) not in self._labels:
                texts = (text for o in self.outputs for text in o.texts.get(metric, ()))
                self._labels[metric] = in_order(texts) or [""]
            return "label", self._labels[metric]
        return ("level", self.aims.levels) if request.takes_level and self.aims.levels[1:] else None

    def obstacle(self, request: Request) -> str | None:
        """Why no output can give a measure, if none can."""
        aims, outputs = self.aims, self.outputs_with_results
        if "truth" in request.needs and not any(map(self.has_truth, outputs)):
            if self.withheld or any(
                {"unmatched truth", "reordered", UNMATCHED} & {*o.traits} for o in outputs
            ):
                terms = ", ".join(dict.fromkeys(f"{o.name}: ..." for o in outputs[:3] if o.name))
                return f"needs a truth for each term, such as `truth: {{{terms}}}`"
            if reason := aims.lacks("truth"):
                return f"{reason}, or a key truth in the generator's dict"
        for key in request.needs:
            if key != "truth" and (reason := aims.lacks(key)):
                return reason
        if not outputs or any(self.applies(request, output) for output in outputs):
            return None
        if request.subject == "label" and not any(output.has(request) for output in outputs):
            return self._lack_of_labels(request.metric)
        if request.subject == "metric" and not any(output.has(request) for output in outputs):
            if request.metric in self.label_metrics:
                return f"needs numbers, and {request.metric} is a label; its measure is share"
            known = dict.fromkeys(name for o in outputs for name in (*o.metrics, *o.fields))
            return f"has an {unknown('metric', request.metric, known)}"
        if not any(output.has(request) for output in outputs):
            return f"needs a method that returns {_WANTED[request.subject]}"
        if "baseline" not in request.needs:
            return f"needs a truth for a method that returns {_WANTED[request.subject]}"
        if not any(map(self.partner, outputs)):
            return f"has an {unknown('test', aims.baseline, self._by_test, 'as baseline')}"
        return "needs it of the baseline, and of another method"

    def _lack_of_labels(self, metric: str | None) -> str:
        if any(metric in output.label_metrics for output in self.outputs):
            return f"needs a label, and {metric} has over {MOST_LABELS} different strings"
        if any(output.gives(str(metric)) for output in self.outputs):
            return f"needs a label, and {metric} is a number; return it as a string"
        if self.label_metrics:
            return f"has an {unknown('metric', metric, self.label_metrics)}"
        return "needs a method that returns a string"

    def unknown_keep(self) -> str | None:
        """Give the error for a name in ``keep`` that no output has, if there is one."""
        known = dict.fromkeys(name for o in self.outputs for name in (*o.metrics, *o.fields))
        known |= dict.fromkeys(name for name in WALD if any(o.gives(name) for o in self.outputs))
        absent = [
            name
            for name in self.aims.keep
            if known and name != WARNED and not any(judges(o, name) for o in self.outputs)
        ]
        if absent and absent[0] in self.label_metrics:
            return f"report.keep needs a number or a flag, and {absent[0]} is a label"
        return unknown("metric", absent[0], known, "in report.keep") if absent else None

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(name for output in self.outputs for name in output.metrics))

    @property
    def label_metrics(self) -> list[str]:
        return list(dict.fromkeys(name for output in self.outputs for name in output.texts))

    def completed(self, request: Request) -> list[Request]:
        """Fill in what a request leaves open: every metric, or the difference that fits."""
        if request.name == "paired_difference" and request.of is None:
            fitting = self.usual() if not any(o.decides for o in self.outputs) else []
            first = next((r for r in fitting if MEASURES[r.name].is_mean), RATE)
            return [replace(request, of=first.name, metric=first.metric)]
        if not request.takes_metric or request.metric is not None:
            return [request]
        if request.subject == "label":
            return [replace(request, metric=name) for name in self.label_metrics or ["value"]]
        return [replace(request, metric=name) for name in self.metrics or ["estimate"]]

    def usual(self) -> list[Request]:
        """Choose the default measures: of estimates with a truth, of tests, and of lone metrics."""
        outputs, found = self.outputs, []
        if any(map(self.has_truth, outputs)):
            found += [Request("bias"), Request("coverage")]
        if any(output.decides for output in outputs):
            found.append(RATE)
        elif not found:
            found += [Request("mean", "estimate"), Request("empirical_se")]
            found += [Request("interval_length")] * all(
                "estimate" not in o.columns for o in outputs
            )
        alone = (n for o in outputs if o.is_only_metrics for n in o.metrics or o.fields)
        found += [Request("mean", name) for name in dict.fromkeys(alone)]
        # A string beside numbers is often a remark, so it leads only where it is the whole result.
        alone = (n for o in outputs if not (o.metrics or o.fields) for n in o.label_metrics)
        found += [Request("share", name) for name in dict.fromkeys(alone)]
        return [r for r in found if any(self.applies(r, o) for o in self.outputs_with_results)] or [
            RATE
        ]

    def leading(self) -> list[Request]:
        """The measures that a run prints, keeps in the cube and runs until they are precise."""
        declared = [whole for request in self.aims.measures for whole in self.completed(request)]
        return list(dict.fromkeys(declared)) or self.usual()
