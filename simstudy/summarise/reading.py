"""Say how methods' outputs were read, and what about them calls for care."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from simstudy.contract.outputs.labels import MOST_LABELS
from simstudy.contract.outputs.result import FIELDS
from simstudy.measures.computed import UNMATCHED
from simstudy.measures.outputs import Output
from simstudy.measures.targets import TruthResolver
from simstudy.wording import listed

_MOST_LINES, _MOST_NAMES = 20, 12


class Doubt(NamedTuple):
    """What a reader of the numbers must know, and what their author can do about it."""

    fact: str
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.fact} {self.advice}".strip()


def describe_reading(outputs: Sequence[Output]) -> str:
    """List the results with their fields and metrics, a line for those that are alike."""
    alike: dict[str, list[str]] = {}
    for output in outputs:
        if not output.is_silent:
            alike.setdefault(_contents(output), []).append(output.test)
    lines = [f"  {listed(tests, _MOST_NAMES)}: {contents}" for contents, tests in alike.items()]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"  and {len(lines) - _MOST_LINES} more kinds"]
    if any(output.name for output in _with(outputs, "bare")):
        lines.append(
            "  Bare numbers are read as p-values, unless the method says `returns: estimate`, "
            "`returns: reject` or `returns: metric`."
        )
    for step in ("generator", "method"):
        if users := _with(outputs, f"global state:{step}"):
            who = "The generator" if step == "generator" else _methods(users)
            lines.append(
                f"  {who} drew from the global random state, so it is seeded for each replicate."
            )
    return "\n".join(["Results:", *lines]) if lines else ""


def _contents(output: Output) -> str:
    fields = [name for name in FIELDS if name in output.fields]
    parts = [", ".join(fields)] if fields else []
    if metrics := output.metrics:
        parts.append(f"the metric{'s' * (len(metrics) > 1)} {listed(metrics, 10)}")
    if labels := list(output.texts):
        parts.append(f"the label{'s' * (len(labels) > 1)} {listed(labels, 10)}")
    if free := [name for name in output.label_metrics if name not in labels]:
        parts.append(f"not kept, with over {MOST_LABELS} different strings: {listed(free)}")
    wald = ["p-value"] * output.uses_walds_test + ["interval"] * output.uses_walds_interval
    if wald:
        parts.append(f"Wald's {' and '.join(wald)} from se")
    if "pvalue" in fields and "reject" in fields:
        parts.append("rejection rates go by pvalue")
    if output.computed_term is not None:
        parts.append("the computed truth")
    elif output.has_generators_truth:
        parts.append("the generator's truth")
    if ignored := [t.partition(":")[2] for t in output.traits if t.startswith("ignored:")]:
        parts.append(f"not kept: {listed(ignored)}")
    return "; ".join(parts)


def doubts_of_pvalues(outputs: Sequence[Output]) -> Iterator[Doubt]:
    if odd := _with(outputs, "outside"):
        yield Doubt(
            f"{_methods(odd)} gave numbers that were read as p-values but are often outside "
            "[0, 1].",
            "Say what they are with `returns: estimate` or `returns: metric`.",
        )
    if odd := [output for output in _with(outputs, "binary") if "outside" not in output.traits]:
        yield Doubt(
            f"{_tests(odd)} gave only 0 and 1, which were read as p-values, so 0 counts as a "
            "rejection.",
            "If they are decisions, set `returns: reject`.",
        )


def doubts_of_truth(targets: TruthResolver) -> Iterator[Doubt]:
    free = [output for output in targets.outputs if not targets.has_fixed_truth(output)]
    if lacking := _with(free, UNMATCHED):
        yield Doubt(
            f"The truth function has no number of their own for {_tests(lacking)}.",
            "Return one for each term, as a mapping or a Series with the terms' names.",
        )
    sharing = [output for output in targets.outputs if targets.computed_term(output) == ""]
    counts = Counter(output.method for output in sharing)
    sharing = [o for o in sharing if counts[o.method] > 1 and "term" not in o.traits]
    if withheld := [output for output in targets.withheld if output.computed_term is None]:
        first = withheld[0]
        yield Doubt(
            f"One truth cannot stand for several terms, so {_tests(withheld)} have none.",
            f"Give each its own, as in `truth: {{{first.name}: 0}}`, or all the same with "
            f'`truth: {{"{first.method}.*": 0}}`.',
        )
    if shared := [*targets.shared, *sharing, *_with(free, "shared truth")]:
        yield Doubt(
            f"One truth is applied to each of {_tests(shared)}.",
            "If they estimate different things, "
            f"give each its own, as in `truth: {{{shared[0].name}: 0}}`.",
        )
    if unmatched := _with(free, "unmatched truth"):
        yield Doubt(
            f"The generator's truth has no number of their own for {_tests(unmatched)}.",
            "Return one for each term, by name or in order.",
        )
    if reordered := _with(free, "reordered"):
        yield Doubt(
            f"{_tests(reordered)} came in a varying order, so the generator's vector is no truth "
            "for them.",
            "Return the truth as a mapping or a Series, by term.",
        )
    if unused := targets.unused_truths():
        # No number rests on such an entry, so only the author need hear of it.
        yield Doubt(
            "", f"report.truth names {listed(unused)}, which no method with an estimate returned."
        )


def cautions(targets: TruthResolver) -> Iterator[Doubt]:
    """Yield a warning for each sign that a table may not mean what its reader thinks."""
    yield from doubts_of_pvalues(targets.outputs)
    yield from doubts_of_truth(targets)
    if reversed_ends := _with(targets.outputs, "reversed"):
        yield Doubt(
            f"{_tests(reversed_ends)} gave intervals with ci_low above ci_high, which cover "
            "nothing.",
            "See that the two are not swapped.",
        )
    if split := _with(targets.outputs, "split"):
        yield Doubt(
            f"{_methods(split)} gave several terms in some replicates and one unnamed result in "
            "others, which its term's measures lack.",
            "Return a DataFrame, which names a lone term.",
        )
    if constant := _with(targets.outputs, "constant"):
        yield Doubt(
            f"{_methods(constant)} gave identical results on all replicates of a cell, so the "
            "errors there are 0.",
            "If that is unexpected, see that all draws come from rng.",
        )


def _with(outputs: Sequence[Output], trait: str) -> list[Output]:
    return [output for output in outputs if trait in output.traits]


def _tests(outputs: Sequence[Output]) -> str:
    return listed([output.test for output in outputs])


def _methods(outputs: Sequence[Output]) -> str:
    return listed([label for label, _ in groupby(output.method for output in outputs)])
