"""Replay a sample, and repeat in another process and order whatever differs from the store."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from simstudy.contract.seeding import global_state
from simstudy.errors import RunError
from simstudy.execute.driver import Driver
from simstudy.execute.verification.evidence import ROUNDING, Difference, Evidence, Finding
from simstudy.execute.verification.replays import Replays, imported_afresh
from simstudy.execute.verification.sampling import Pick, Sample, StoredMethod
from simstudy.plan import Plan
from simstudy.store import spans
from simstudy.store.manifest import Unreproducible

BRIEF = 2.0
"""The seconds of replays that any run may spend, and that are not worth sending to a cluster."""

_WITNESSES = 3
_REPEATS = 8


class Examination:
    """The replays that one decision rests on, for methods that are stored as ``stored`` says."""

    def __init__(
        self,
        plan: Plan,
        stored: Mapping[str, StoredMethod],
        driver: Driver,
        rounding: float = ROUNDING,
    ) -> None:
        self.sample = Sample(stored, plan.functions.block)
        self.evidence = Evidence(stored, rounding)
        self._plan, self._stored, self._driver = plan, stored, driver
        self._left = 0

    def findings(self) -> dict[str, Finding]:
        return {method: self.evidence.finding(method) for method in self._stored}

    @property
    def is_complete(self) -> bool:
        """Whether the last `replay` got through all of the sample."""
        return not self._left

    def replay(
        self, *, on_workers: bool, seconds: float, afresh: bool = False, failures: bool = True
    ) -> None:
        """Replay the sample where the study runs, or else on this machine for at most ``seconds``.

        With ``afresh``, the study's files are first imported again.
        """
        picks = self.evidence.read(self.sample.picks, failures=failures)
        plan, driver = self._plan, self._driver
        if picks:
            here = driver.is_serial if on_workers else driver.replays_in_this_process
            replays = self._replays(imported_afresh(plan, here=here) if afresh else plan, picks)
            with global_state.restored():
                # A function that keeps a draw from this state must not find the same one again.
                global_state.seed_from(None)
                if on_workers:
                    driver.compute([replays])
                else:
                    driver.compute_here(replays, seconds)
            self.evidence.add(replays.records)
            self._left = replays.remaining

    def confirm(self) -> None:
        """Learn whether the methods that differ from the store repeat themselves.

        The replicates that differ are also replayed for every other method, since the cause may
        lie in the generator.
        """
        confirmed: set[str] = set()
        while suspects := {m for m, f in self.findings().items() if f.changed} - confirmed:
            picks = self.evidence.read(self._second_sample(suspects))
            replays = self._replays(imported_afresh(self._plan, here=False), picks)
            try:
                self._driver.compute_elsewhere(replays)
            except RunError:
                if not self._driver.is_serial:
                    raise
                # A serial study may hold objects that no other process can load.
                replays = self._replays(imported_afresh(self._plan, here=True), picks)
                self._driver.compute([replays])
            self.evidence.add(replays.records)
            confirmed |= suspects

    def _second_sample(self, suspects: Collection[str]) -> list[Pick]:
        findings = self.findings()
        witnesses = [d.pick for m in suspects for d in findings[m].changed[:_WITNESSES]]
        sample = Sample(self._stored, self._plan.functions.block)
        for pick in self.sample.picks:
            if pick.method in suspects and (pick in witnesses or sample.seconds < BRIEF):
                sample.add(pick)
        # A call that came first must now follow another.
        sample.fill({m: 1 for m in suspects if len(sample.of(m)) < 2}, lambda *_: float("inf"))
        picks = sample.picks[::-1]
        others = [
            witness._replace(method=method)
            for witness in witnesses
            for method, stored in self._stored.items()
            if witness.cell in stored.cells
            and spans.contains(stored.cells[witness.cell].spans, witness.replicate)
        ]
        picks = list(dict.fromkeys([*picks, *others]))
        # A random decision agrees with itself half of the time, so once is not enough.
        once = sum(map(sample.cost, witnesses))
        return picks + witnesses * min(_REPEATS, int(BRIEF / max(once, 1e-9)))

    def _replays(self, plan: Plan, picks: list[Pick]) -> Replays:
        return Replays(plan, next(iter(self._stored.values())).store, picks)


def describe(plan: Plan, difference: Difference) -> str:
    """Word a difference: ``replicate 17 of n=50 gave estimate 0.1 and then 0.7``."""
    cell = plan.manifest.cell_name(difference.pick.cell)
    place = f"replicate {difference.pick.replicate}" + f" of {cell}" * bool(cell)
    return f"{place} gave {difference.text}"


def as_unreproducible(plan: Plan, difference: Difference, context: str = "") -> Plan:
    """Give the plan with this difference on record, as proof that its method does not repeat."""
    method, cell, _ = difference.pick
    study, label = plan.study, plan.job.labels[method]
    reached = [*study.generators, study.methods[label].name]
    reached += [study.steps[step].name for step in plan.job.steps_of(label)]
    names = [name for function in reached for name in plan.random_generators.get(function, ())]
    hint = f"; it may draw from the global generator `{names[0]}`" if names else ""
    entry = Unreproducible(
        method=method, cell=cell, text=describe(plan, difference) + context + hint
    )
    entries = [*plan.manifest.unreproducible, entry]
    return plan.with_manifest(replace(plan.manifest, unreproducible=entries))


def is_excused(plan: Plan, method: str) -> bool:
    """Tell whether the user has said that a method's results do not repeat."""
    loaded, label = plan.functions, plan.job.labels[method]
    functions = [*loaded.generators.values(), loaded.methods[label]]
    functions += [loaded.steps[step] for step in plan.job.steps_of(label)]
    return not all(function.is_deterministic for function in functions)
