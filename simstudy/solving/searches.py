"""Step the search of every curve in each round, so that the workers have them all at once."""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, partial

from simstudy.config.study import Study
from simstudy.errors import InputError
from simstudy.measures.aims import read_aims
from simstudy.measures.cells import matching_cells
from simstudy.measures.grid import Grid
from simstudy.measures.outputs import Output
from simstudy.measures.targets import RATE
from simstudy.solving.question import Answer, Question
from simstudy.solving.rounds import Curve, Rounds
from simstudy.solving.search import Search

Pair = tuple[int, str | None]
"""A cell of the other axes, and a method or None for any."""


class Searches:
    """The searches of a study that lacks the parameter. Its first round completes ``question``."""

    def __init__(self, rounds: Rounds, question: Question, study: Study) -> None:
        self.question, self._rounds, self._study = question, rounds, study
        self._partners = _partners(study, question)

    def run(self) -> dict[Curve, Answer]:
        rounds, answers = self._rounds, dict[Curve, Answer]()
        searches = self._start()
        while searches:
            steps = {
                curve: search.step(rounds.points(curve, self.question.is_rate))
                for curve, search in searches.items()
            }
            answers |= {curve: step for curve, step in steps.items() if isinstance(step, Answer)}
            searches = {curve: searches[curve] for curve in searches if curve not in answers}
            more = [(c.cell, step) for c, step in steps.items() if not isinstance(step, Answer)]
            if more:
                self._add(more)
                rounds.measure(self.question.request)
        return answers

    def _add(self, steps: Iterable[tuple[int, Mapping[float, int]]]) -> None:
        """Run a round. Every test sees the same data sets, so two that want a value share them."""
        wanted = self._rounds.wanted
        more: list[Counter[float]] = [Counter() for _ in wanted]
        for cell, step in steps:
            more[cell] |= Counter(step)
        for cell, counts in enumerate(more):
            wanted[cell].update(counts)
        for cell, partner in self._partners.items():
            wanted[partner] |= wanted[cell]
        self._rounds.run()

    def _start(self) -> dict[Curve, Search]:
        """Try each cell's first values, and start a search for each curve that has the measure."""
        rounds, asked = self._rounds, self.question
        cells = [cell for cell in range(len(rounds.wanted)) if self._partners.get(cell) != cell]
        if not self._begin(itertools.product(cells, [None])):
            raise InputError(
                f"exclude leaves no {asked.parameter} from {asked.low:g} to {asked.high:g}"
            )
        questions = self._begin(itertools.product(cells, rounds.methods))
        self._complete_question()
        request, searches = self.question.request, {}
        rounds.measure(request)
        for cell, output, level in itertools.product(cells, self._outputs(), rounds.levels):
            curve, question = Curve(cell, output.test, level), questions.get((cell, output.method))
            if question and rounds.replicates(curve):
                question = replace(question, request=request)
                searches[curve] = Search(question, self._is_discrete(curve))
        return searches

    def _begin(self, pairs: Iterable[Pair]) -> dict[Pair, Question]:
        """Narrow the question to what ``exclude`` leaves each pair, and try its first values."""
        rounds = self._rounds
        ranges = {p: self.question.within(cache(partial(rounds.allows, *p))) for p in pairs}
        questions = {pair: question for pair, question in ranges.items() if question}
        lacking = [
            (cell, Counter(question.first_points()) - rounds.wanted[cell])
            for (cell, _), question in questions.items()
        ]
        if any(counts for _, counts in lacking):
            self._add(lacking)
        return questions

    def _complete_question(self) -> None:
        targets = self._rounds.targets
        request, *others = targets.completed(self.question.request)
        if others:
            metrics = ", ".join(str(each.metric) for each in (request, *others))
            raise InputError(f"{request.name} takes one metric; give report.metric, of {metrics}")
        if problem := targets.unknown_keep():
            raise InputError(problem)
        if reason := targets.obstacle(request):
            if request == RATE:
                raise InputError(
                    "solve needs a method that returns a p-value or a decision, or else another "
                    "--measure with its --target"
                )
            raise InputError(f"{request.name} {reason}")
        self.question = replace(self.question, request=request)

    def _outputs(self) -> list[Output]:
        """Those that have the measure. The first of a method's terms stands for a joint one."""
        targets, request = self._rounds.targets, self.question.request
        chosen = [output for output in targets.outputs if output.test in (targets.chosen or ())]
        tests = [output for output in chosen if targets.applies(request, output)]
        if tests and request.is_joint:
            return [family[0] for family in targets.families(request)]
        if not tests:
            raise InputError(f"no test in report.tests has the {self.question.noun}")
        return tests

    def _is_discrete(self, curve: Curve) -> bool:
        """Judge a rate's source at the first value that is nearest to the target."""
        question = self.question
        points = self._rounds.points(curve, question.is_rate)
        if not (question.is_rate and question.is_whole and len(points.x)):
            return False
        nearest = points.x[abs(points.value - question.target).argmin()]
        return self._rounds.is_discrete(curve, question.request, nearest)


def _partners(study: Study, question: Question) -> dict[int, int]:
    """For a measure against the null or a baseline cell: that cell, for each which has one."""
    grid, name = Grid.of_axes(study.axes), question.parameter
    block = study.config.get("report") or {}
    for key in {"null_cell", "baseline"}.intersection(question.request.needs):
        if isinstance(block.get(key), Mapping):
            if name in block[key]:
                raise InputError(
                    f"{question.noun} compares with a cell that report.{key} picks by {name}, so "
                    "it can be solved only for another parameter"
                )
            values = getattr(read_aims(study.config, grid, {"truth": None}), key) or {}
            matches = matching_cells(grid, values).tolist()
            return {cell: match for cell, match in enumerate(matches) if match >= 0}
    return {}
