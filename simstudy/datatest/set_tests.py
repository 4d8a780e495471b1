"""The tests of a block of sets, all on the same resamples."""

import hashlib
import inspect
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy import methods
from simstudy.datatest.dataset import Dataset
from simstudy.datatest.single import run_test, with_flags
from simstudy.errors import InputError
from simstudy.methods.means import glm, one_sample, two_sample
from simstudy.methods.means.plan import Plan, run_in_full, run_together
from simstudy.methods.options import Options
from simstudy.methods.results import AdaptiveResult

# A set's name and columns; and its result, unless it was refused, with its notes.
Task = tuple[str, list[int]]
Outcome = tuple[AdaptiveResult | None, list[str]]

_PLANNERS: dict[str, Any] = {
    "glm_score": glm.plan,
    "mean_1samp": one_sample.plan,
    "mean_2samp": two_sample.plan,
}
_SHARED_OPTIONS = tuple(inspect.signature(Options.checked).parameters)
# A block holds so many sets times resamples at most, in about 270 MB; and so many weights.
_BLOCK_TOTALS, _MOST_WEIGHTS = 2_560_000, 10**8


class _SharedRows(np.random.Generator):
    """Draws normal noise from a stream of its own, so that a set's width moves no relabelling."""

    def __init__(self, seed: int) -> None:
        super().__init__(np.random.PCG64(seed))
        self._noise = np.random.default_rng([seed, 1])

    def standard_normal(self, *arguments: Any, **keywords: Any) -> Any:
        return self._noise.standard_normal(*arguments, **keywords)


@dataclass(frozen=True)
class SetTester:
    """``options`` are the test's keywords."""

    dataset: Dataset
    options: Mapping[str, Any]
    seed: int

    @property
    def keywords(self) -> dict[str, Any]:
        """With the defaults, and with no early stop where the sets can be adjusted together."""
        parameters = inspect.signature(getattr(methods, self.dataset.problem)).parameters
        keywords = {name: parameters[name].default for name in _SHARED_OPTIONS} | {**self.options}
        limits = ("asymptotic", "moments", "studentized")
        together = keywords["joint"] and keywords.get("calibration") not in limits
        if together and keywords["stop_after"] is None:
            keywords["stop_after"] = keywords["n_resamples"] + 1
        return keywords

    @property
    def block_size(self) -> int:
        """Above 1 where a gene's terms are worth finding once for all sets that hold it."""
        keywords = self.keywords
        resamples = keywords["n_resamples"]
        rows = sum(len(values) for values in self.dataset.matrices.values() if values.ndim == 2)
        additive = self.dataset.problem in _PLANNERS and not keywords.get("omnibus")
        complete = keywords["joint"] and (keywords["stop_after"] or 0) > resamples
        if not (additive and complete) or resamples * rows > _MOST_WEIGHTS:
            return 1
        return max(1, min(256, _BLOCK_TOTALS // int(resamples + 1)))

    def outcomes(self, block: Sequence[Task]) -> Iterator[tuple[int, Outcome]]:
        """Each set's position in the block and its outcome, in no promised order."""
        alike: dict[str, list[tuple[int, Plan, list[str]]]] = defaultdict(list)
        for position, task in enumerate(block):
            plan, notes = self._plan(task[1]) if len(block) > 1 else (None, [])
            if plan is None or plan.asymptotic:
                yield position, self._alone(*task)
            elif plan.columnwise:
                alike[plan.calibration].append((position, plan, notes))
            else:
                yield position, (run_in_full(plan), notes)
        for calibration, members in alike.items():
            sets = [block[position][1] for position, _, _ in members]
            union = np.unique(np.concatenate(sets))
            whole = self._plan(union.tolist(), calibration=calibration)[0]
            assert whole is not None  # A test refuses only what it refuses in some set.
            columns = [np.searchsorted(union, one) for one in sets]
            results = run_together(whole, [plan for _, plan, _ in members], columns)
            for (position, _, notes), result in zip(members, results, strict=True):
                yield position, (result, notes)

    def _alone(self, name: str, columns: list[int]) -> Outcome:
        rng: np.random.Generator = _SharedRows(self.seed)
        if self.dataset.problem == "cov_1samp":
            # Columns are shuffled one by one, so one stream would tie unrelated genes together.
            digest = hashlib.sha256(name.encode()).digest()
            rng = np.random.default_rng([self.seed, int.from_bytes(digest[:16])])
        notes: list[str] = []
        try:
            return run_test(self.dataset, notes, columns, **self.keywords | {"rng": rng}), notes
        except InputError as error:
            return None, [str(error)]

    def _plan(self, columns: list[int], **changes: Any) -> tuple[Plan | None, list[str]]:
        """None if the test refuses; `_alone` then words the reason."""
        keywords: dict[str, Any] = self.keywords | changes | {"rng": self.seed}
        keywords.pop("omnibus", None)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", methods.CalibrationWarning)
            try:
                options = Options.checked(*map(keywords.pop, _SHARED_OPTIONS))
                arguments = self.dataset.arguments(columns) | keywords
                plan = _PLANNERS[self.dataset.problem](options, **arguments)
            except ValueError:
                return None, []
        return plan, list(dict.fromkeys(with_flags(str(one.message)) for one in caught))
