"""The words around a table or a plot: what is measured, against what, and what is left out."""

from collections.abc import Mapping, Sequence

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
from simstudy.summarise.reading import doubts_of_pvalues, doubts_of_truth
from simstudy.wording import listed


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
        _settings(view, baseline) if isinstance(baseline, Mapping) else view.options.label(baseline)
    )


def _settings(view: View, values: Mapping[str, object]) -> str:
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


def caption(view: View, request: Request, frame: pd.DataFrame, placed: Sequence[str]) -> str:
    options = view.options
    what = title(view, request) + " (%)" * (options.percent and MEASURES[request.basis].is_share)
    if "alpha" in frame and "alpha" not in placed:
        what += f" at {options.setting('alpha', view.alpha[0])}"
    fixed = [
        options.setting(*item) for item in view.grid.constants().items() if item[0] not in placed
    ]
    done = (frame["n_valid"] + frame["n_failed"] + frame[view.column("n_dropped")]).tolist()
    sentences = [", ".join([what, *fixed]) + f"; {replicate_count(done)}."]
    if "truth" in request.needs:
        sentences.append(truth_stated(view, [o.test for o in view.members(request, frame)]))
    has_errors = options.errors and MEASURES[request.name].has_error
    sentences += ["Monte Carlo standard errors in brackets."] * has_errors
    sentences += [UNFINISHED] * (not view.results.complete)
    if lead := (options.caption or "").strip():
        sentences.insert(0, lead + "." * (lead[-1] not in ".!?"))
    return " ".join(filter(None, sentences))


def notes(view: View, request: Request, frame: pd.DataFrame) -> list[str]:
    found = view.results.unreproducible_sentences
    if "size_flag" in frame and frame["size_flag"].any():
        found.append(
            f"{OFF_NOMINAL} The size differs from α, which is outside its "
            f"{SIZE_CONFIDENCE:.0%} Wilson interval."
        )
    found += shortfall_notes(frame["n_failed"].tolist(), frame["n_missing"].tolist())
    dropped, warned, wild = (
        frame[view.column(f"n_{n}")].tolist() for n in ("dropped", "warned", "wild")
    )
    if any(dropped):
        found.append(f"{FAILED} Leaves out {span(dropped)} {_reason_to_drop(view, request)}.")
    if any(warned):
        found.append(f"{WARNED} Includes {span(warned)} on which there was a warning.")
    if any(wild):
        found.append(
            f"{OUTLYING} Includes {span(wild)} with an outlying estimate, over {WILD} "
            "interquartile ranges from the median."
        )
    found += _method_notes(view, request, frame)
    if absent := [name for name in view.options.tests if not view.outputs([name])]:
        found.append(f"No method returned {', '.join(absent)}.")
    return found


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
        return found + of(own, "The method's own metric seconds is measured by mean")
    if not MEASURES[request.name].has_error:
        found.append("An extreme has no Monte Carlo error to give, and widens with replicates.")
    if request.is_joint:
        terms = [view.options.label(o.term) for o in outputs if o.term is not None]
        if terms:
            found.append(f"Over the terms {listed([*dict.fromkeys(terms)], 12)} at once.")
    if request.name == "adjusted_power":
        null = _settings(view, view.aims.null_cell or {})
        found.append(f"Critical values come from the matching cell with {null}.")
        if (frame[view.column(request.name)].isna() & (frame["n_valid"] > 0)).any():
            found.append(f"{NO_VALUE} That cell is absent, or has too few replicates for α.")
    if request.by_alpha:
        found += of([o.uses_walds_test and not o.decides for o in outputs], "Wald's test of 0")
        in_part = [o.uses_walds_test and o.decides for o in outputs]
        found += of(in_part, "Wald's test of 0 where the method gave no test")
        is_decision = [o.decides and "pvalue" not in o.columns for o in outputs]
        found += of(is_decision, "The rate of the method's own decisions, whatever α")
        found += doubts_of_pvalues(outputs)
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
    if "truth" in request.needs:
        found += doubts_of_truth(view.targets)
        found += filter(None, [dominance(view, request, frame)])
    varies = [view.targets.has_varying_truth(output) for output in outputs]
    if request.name == "empirical_se":
        found += of(varies, "This includes the spread of the truth between data sets")
    elif request.basis in CENTRED:
        found += of(varies, "Each estimate is taken less its own data set's truth")
    return found
