"""The measures that a published name may mean."""

import re
from collections.abc import Iterator, Sequence

from simstudy.measures.catalogue import MEANS, MEASURES, Request
from simstudy.measures.outputs import WALD
from simstudy.report import captions
from simstudy.report.audit.names import Names
from simstudy.report.view import View

_SYNONYMS = {
    "rejection_rate": ("power", "size", "type I error", "type I error rate", "empirical size"),
    "coverage": ("coverage probability", "coverage rate", "cover", "CP", "CI coverage"),
    "interval_length": (
        "CI length",
        "CI width",
        "interval width",
        "average length",
        "average width",
        "length",
        "width",
    ),
    "empirical_se": ("EmpSE", "ESE", "empirical SD"),
    "model_se": ("ModSE",),
    "any_rejection": ("FWER",),
    "relative_bias": ("rel. bias",),
}


class MeasureNames:
    """A measure goes by its name, its column in our files, its title, or a common synonym."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._names: Names[Request] = Names(view.options.label)
        self._levels: set[float] = set()
        own = (n for output in view.results.outputs for n in (*output.metrics, *output.fields))
        self._metrics = list(dict.fromkeys([*own, *WALD]))
        for name, measure in MEASURES.items():
            for text in (name, measure.title, *_SYNONYMS.get(name, ())):
                self._names.add(text, Request(name))
        for metric in view.targets.metrics:
            if not self._names.find(metric):
                self._names.add(metric, Request("mean", metric))
        for request in self._with_arguments():
            self._add(request)

    def _with_arguments(self) -> Iterator[Request]:
        for name, measure in MEASURES.items():
            by_subject = {"metric": self._metrics, "label": self._view.targets.label_metrics}
            metrics: Sequence[str | None] = by_subject.get(measure.of, [])
            yield from (Request(name, metric) for metric in metrics if name != "quantile")
            if self._view.aims.baseline is not None:
                yield from [Request(name)] * (measure.needs == "baseline")
                for metric in (metrics or [None]) if name in MEANS else ():
                    yield Request("paired_difference", metric, of=name)

    def _add(self, request: Request) -> None:
        if not self._names.exactly(request.key):
            self._names.add(request.key, request)
        self._names.add(captions.title(self._view, request), request)

    def find(self, text: str) -> list[Request]:
        found = re.search(r"(?i)(0\.\d+) quantile|quantile[_ ](0\.\d+)", text)
        if found and (q := float(found[1] or found[2])) not in self._levels:
            self._levels.add(q)
            for metric in self._metrics:
                self._add(Request("quantile", metric, q))
        return self._names.find(text)

    def is_exact(self, text: str) -> bool:
        return bool(self._names.exactly(text))
