"""The words around a table or a plot: what is measured, against what, and what is left out."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from simstudy.config.values import to_text
from simstudy.contract.outputs.result import TRUTH
from simstudy.measures import aims
from simstudy.measures.catalogue import CENTRED, MEASURES, Request
from simstudy.measures.keeping import judges
from simstudy.measures.outputs import Output
from simstudy.measures.sample import WILD
from simstudy.report.table import (
    FAILED,
    FEWER_CELLS,
    NO_VALUE,
    OFF_NOMINAL,
    OUTLYING,
    UNFINISHED,
    WARNED,
    replicate_count,
    shortfall_notes,
    span,
)
from simstudy.report.truth_notes import computed_text, dominance
from simstudy.report.view import View
from simstudy.summarise.intervals import SIZE_CONFIDENCE
from simstudy.summarise.reading import Doubt, doubts_of_pvalues, doubts_of_truth
from simstudy.wording import listed

Parts = Mapping[Request, pd.DataFrame]
"""The measures in a table, each with its rows."""


def title(view: View, request: Request) -> str:
    """Name a measure: "Bias", "Mean of fdp", "Difference in coverage from Cox"."""
    text = MEASURES[request.basis].title
    if request.q is not None:
        text = f"{request.q:g} quantile"
    if request.metric is not None:
        text += f" of {view.options.label(request.metric)}"
    if request.of:
        return f"Difference in {text[0].lower()}{text[1:]} from {_baseline(view)}"
    return f"{text} over {_baseline(view)}" if "baseline" in request.needs else text


def _baseline(view: View) -> str:
    baseline = view.aims.baseline
    return (
        settings(view, baseline) if isinstance(baseline, Mapping) else view.options.label(baseline)
    )


def settings(view: View, values: Mapping[str, object]) -> str:
    return ", ".join(view.options.setting(*item) for item in values.items())


def truth_stated(view: View, tests: Sequence[str]) -> str:
    """Say what these tests' estimates aim at."""
    by_truth: dict[str, list[str]] = {}
    wanted = set(tests)
    outputs = [o for o in view.results.outputs if o.test in wanted and view.targets.has_truth(o)]
    computed = [output for output in outputs if view.targets.computed_term(output) is not None]
    stated = computed_text(view, computed) if computed else ""
    for output in outputs:
        is_computed = view.targets.computed_term(output) is not None
        text = stated if is_computed else _truth_of(view, output)
        by_truth.setdefault(text, []).append(view.options.label(output.test))
    if len(by_truth) < 2:
        return "".join(f"The truth is {text}." for text in by_truth)
    each = [f"{truth} ({listed(names, 3)})" for truth, names in by_truth.items()]
    return f"The truths are {listed(each, 8)}."


def _truth_of(view: View, output: Output) -> str:
    truth, fixed = view.targets.declared.get(output.test), view.results.config["generator"]
    if truth is not None:
        return (
            view.options.setting(str(truth), fixed[truth])
            if truth in fixed
            else view.options.label(truth)
        )
    if "varying truth" in output.traits:
        return "each data set's own"
    constant = (t.removeprefix("truth:") for t in output.traits if t.startswith("truth:"))
    return next(constant, "the generator's")


def heading(view: View, request: Request, *, labelled: bool = False) -> str:
    """A measure's title or else its label, which a parameter of that name keeps, and its unit."""
    options, text = view.options, title(view, request)
    if labelled and request.key not in [*view.cube.coords, *view.results.config["generator"]]:
        text = options.labels.get(request.key, text)
    return text + " (%)" * (options.percent and MEASURES[request.basis].is_share)


def level(view: View, request: Request, value: object) -> str:
    """Name a value of a measure's further dimension: "α = 0.05", "level = 0.9", or a label."""
    if request.subject == "label":
        return view.options.label(value)
    return view.options.setting(str(view.dimension(request)), value)


def caption(view: View, parts: Parts, placed: Sequence[str]) -> str:
    options, headings = view.options, []
    for request in parts:
        headings.append(heading(view, request))
        if request.by_alpha and "alpha" not in placed and not view.alpha[1:]:
            headings[-1] += f" at {options.setting('alpha', view.alpha[0])}"
    what = joined([headings[0], *(text[0].lower() + text[1:] for text in headings[1:])])
    fixed = [
        options.setting(*item) for item in view.grid.constants().items() if item[0] not in placed
    ]
    frame = pd.concat(map(view.of_cells.frame, parts) if view.averaged_over else parts.values())
    done = (frame["n_valid"] + frame["n_failed"] + frame[view.column("n_dropped")]).tolist()
    sentences = [", ".join([what, *fixed]) + f"; {replicate_count(done)}.", averaging(view)]
    aiming = [o.test for r in parts if "truth" in r.needs for o in view.members(r, parts[r])]
    sentences.append(truth_stated(view, aiming))
    has_errors = options.errors and any(MEASURES[request.name].has_error for request in parts)
    sentences += ["Monte Carlo standard errors in brackets."] * has_errors
    sentences += [UNFINISHED] * (not view.results.complete)
    if lead := (options.caption or "").strip():
        sentences.insert(0, lead + "." * (lead[-1] not in ".!?"))
    return " ".join(filter(None, sentences))


def averaging(view: View) -> str:
    """Say what a view's margins are means over, and which values `where` has left of that."""
    if not view.averaged_over:
        return ""
    options, grid = view.of_cells.options, view.of_cells.grid
    chosen = [
        f"{options.label(name)} is {' or '.join(map(options.label, values))}"
        for name, values in options.where.items()
        if name in grid.names and name not in view.options.where
    ]
    names = joined([*map(options.label, view.averaged_over)])
    return f"Means over {names}{', where ' * bool(chosen)}{joined(chosen)}."


def joined(items: Sequence[str]) -> str:
    """'a', 'a and b', 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def notes(view: View, parts: Parts) -> list[str]:
    found, frame = view.results.unreproducible_sentences, pd.concat(parts.values())
    if "size_flag" in frame and frame["size_flag"].any():
        found.append(
            f"{OFF_NOMINAL} The size differs from α, which is outside its "
            f"{SIZE_CONFIDENCE:.0%} Wilson interval."
        )
    found += shortfall_notes(frame["n_failed"].tolist(), frame["n_missing"].tolist())
    for request, rows in parts.items():
        if any(dropped := rows[view.column("n_dropped")].tolist()):
            found.append(f"{FAILED} Leaves out {span(dropped)} {_reason_to_drop(view, request)}.")
    warned, wild = (frame[view.column(f"n_{n}")].tolist() for n in ("warned", "wild"))
    if any(warned):
        found.append(f"{WARNED} Includes {span(warned)} on which there was a warning.")
    if any(wild):
        found.append(
            f"{OUTLYING} Includes {span(wild)} with an outlying estimate, over {WILD} "
            "interquartile ranges from the median."
        )
    if view.averaged_over and (absent := frame[view.column("n_cells_absent")]).any():
        found.append(
            f"{FEWER_CELLS} Lacks {span(absent.tolist(), 'cell')}, excluded or without a value, so "
            "it is not a mean over the same cells as an unmarked entry."
        )
    found += [note for part in parts.items() for note in _method_notes(view, *part)]
    found += [doubt.fact for doubt in _doubts(view, parts) if doubt.fact]
    return list(dict.fromkeys(found))


def advice(view: View, parts: Parts) -> list[str]:
    """What the table's author should act on. It is no part of the table."""
    return list(dict.fromkeys(str(doubt) for doubt in _doubts(view, parts) if doubt.advice))


def _doubts(view: View, parts: Parts) -> Iterator[Doubt]:
    for request, frame in parts.items():
        if request.by_alpha:
            yield from doubts_of_pvalues(view.members(request, frame))
        if "truth" in request.needs:
            yield from doubts_of_truth(view.targets)
            yield from filter(None, [dominance(view, request, frame)])
    if absent := [name for name in view.options.tests if not view.outputs([name])]:
        yield Doubt(f"No method returned {', '.join(absent)}.")


def _reason_to_drop(view: View, request: Request) -> str:
    wanted = {"decision": "p-value", "se": "standard error", "metric": request.metric}
    wanted["label"] = f"label as {request.metric}"
    lacking = [str(wanted.get(request.subject, request.subject))]
    lacking += ["truth"] * (
        "truth" in request.needs and any(TRUTH in o.columns for o in view.results.outputs)
    )
    lacking += ["value of the baseline"] * ("baseline" in request.needs)
    reason = f"with no {' or '.join(lacking)}"
    if request.basis == "relative_bias":
        reason += ", or a truth of 0"
    kept = (
        f"{name} is {to_text(low)}" if low == high else f"{low:g} ≤ {name} ≤ {high:g}"
        for name, (low, high) in view.aims.keep.items()
    )
    return f"{reason}, or not among those where {' and '.join(kept)}" if view.aims.keep else reason


def _method_notes(view: View, request: Request, frame: pd.DataFrame) -> list[str]:
    """What a reader must know of how the numbers came about."""
    outputs = view.members(request, frame)

    def of(chosen: list[bool], text: str) -> list[str]:
        names = [
            view.options.label(o.test) for o, is_in in zip(outputs, chosen, strict=True) if is_in
        ]
        return [text + ("." if all(chosen) else f", for {listed(names)}.")] if names else []

    found = []
    if request.subject == "time":
        found.append("By the clock, on the machines that ran the study.")
        own = [request.name in output.metrics for output in outputs]
        return found + of(own, "This is not the method's own metric seconds")
    if not MEASURES[request.name].has_error:
        found.append("An extreme has no Monte Carlo error to give, and widens with replicates.")
    if request.is_joint:
        terms = [view.options.label(o.term) for o in outputs if o.term is not None]
        if terms:
            found.append(f"Over the terms {listed([*dict.fromkeys(terms)], 12)} at once.")
    if request.name == "adjusted_power":
        null = settings(view, view.aims.null_cell or {})
        found.append(f"Critical values come from the matching cell with {null}.")
        if (frame[view.column(request.name)].isna() & (frame["n_valid"] > 0)).any():
            found.append(f"{NO_VALUE} That cell is absent, or has too few replicates for α.")
    if request.by_alpha:
        found += of([o.uses_walds_test and not o.decides for o in outputs], "Wald's test of 0")
        in_part = [o.uses_walds_test and o.decides for o in outputs]
        found += of(in_part, "Wald's test of 0 where the method gave no test")
        is_decision = [o.decides and "pvalue" not in o.columns for o in outputs]
        found += of(is_decision, "The rate of the method's own decisions, whatever α")
    if request.subject == "interval":
        percents = " and ".join(f"{100 * level:g}%" for level in view.aims.levels)
        wald = f"Wald's {percents} intervals"
        if view.aims.levels[1:]:
            own = [output.has_own_interval for output in outputs]
            found += of(own, "The method's own intervals, whatever the level")
        found += of([o.uses_walds_interval and not o.has_own_interval for o in outputs], wald)
        in_part = [o.uses_walds_interval and o.has_own_interval for o in outputs]
        found += of(in_part, f"{wald} where the method gave none")
    for name in (name for name in view.aims.keep if name != aims.WARNED):
        judged = {o.method for o in view.results.outputs if o.is_silent or judges(o, name)}
        is_whole = [output.method not in judged for output in outputs]
        found += of(is_whole, f"There is no {name} by which to leave replicates out")
    varies = [view.targets.has_varying_truth(output) for output in outputs]
    if request.name == "empirical_se":
        found += of(varies, "This includes the spread of the truth between data sets")
    elif request.basis in CENTRED:
        found += of(varies, "Each estimate is taken less its own data set's truth")
    return found
