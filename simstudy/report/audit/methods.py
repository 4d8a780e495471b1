"""The tests that a published name may mean."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from simstudy.config.values import normalise, to_text
from simstudy.measures.grid import ABSENT, is_absent
from simstudy.measures.outputs import Output
from simstudy.report.audit.names import Names, value_key
from simstudy.report.view import View, without_option
from simstudy.summarise.cube import TERM


class TestNames:
    """A test goes by its label, by that without some options or its term, or by its output."""

    __test__ = False

    def __init__(self, view: View) -> None:
        self._view = view
        self._tiers: list[Names[str]] = [Names(view.options.label) for _ in range(3)]
        self._options: dict[str, dict[str, Any]] = {}
        own, shortened, by_output = self._tiers
        for position, output in enumerate(view.results.outputs):
            options = {name: view.cube[name].values[position] for name in view.varied}
            options = {k: v.item() if hasattr(v, "item") else v for k, v in options.items()}
            self._options[output.test] = options
            own.add(output.test, output.test)
            for name in (
                *_shortened(output, options),
                *_shortened(Output(output.method, ""), options),
            ):
                shortened.add(name, output.test)
            if output.family_label != output.test:
                # A measure over all of a method's terms has the label that they share.
                whole = self._options.setdefault(output.family_label, options | {TERM: ABSENT})
                for name in _shortened(Output(output.method, output.family[1]), whole):
                    shortened.add(name, output.family_label)
            if output.name:
                by_output.add(output.name, output.test)

    def is_label(self, text: str) -> bool:
        return bool(self._tiers[0].exactly(text))

    def is_exact(self, text: str) -> bool:
        return any(tier.exactly(text) for tier in self._tiers)

    def groups(self, text: str) -> list[list[str]]:
        """The tests that a name may mean, the likeliest first."""
        found = [tier.exactly(text) for tier in self._tiers[:2]] + [self._view.outputs([text])]
        found += [tier.find(text) for tier in self._tiers]
        return [group for group in found if group] if text else []

    def find(
        self, text: str | None, options: Mapping[str, Any], among: Collection[str]
    ) -> list[str]:
        """Those of ``among`` that have this name, if there is one, and these options.

        Only if none has them, a test that lacks an option stands for any value of it.
        """
        for is_strict in (True, False):
            for group in [list(among)] if text is None else self.groups(text):
                fitting = [t for t in group if t in among and self._has(t, options, is_strict)]
                if fitting:
                    return fitting
                if text is not None and not options and self.is_label(text):
                    return []
        return []

    def _has(self, test: str, options: Mapping[str, Any], is_strict: bool) -> bool:
        own = {name: value_key(self._options[test][name]) for name in options}
        return all(
            own[name] == value_key(value) or not (own[name] or is_strict)
            for name, value in options.items()
        )


def _shortened(output: Output, options: Mapping[str, Any]) -> Iterator[str]:
    """A test's labels in tables that have some of its options, or its term, as headings."""
    settings = [f"{k}={to_text(normalise(v))}" for k, v in options.items() if not is_absent(v)]
    stems = [output.test, *([output.test[: -len(output.term) - 1]] if output.term else [])]
    for stem, size in itertools.product(stems, range(len(settings) + 1)):
        for removed in itertools.combinations(settings, size):
            name = stem
            for setting in removed:
                name = without_option(name, setting)
            yield name
