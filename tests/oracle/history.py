"""What may happen to a results folder, with the checks after each step."""

import difflib
import io
import math
import os
import shutil
import warnings
from collections import Counter
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from itertools import islice
from unittest import mock

import simstudy
from simstudy.cli import main

from . import comparing, edits, switches
from .plain_loop import BrokenStudy
from .study import MOST_REPLICATES, made_up

# No option sets the length of a task, so this is the one private name that the oracle knows.
TASK_SECONDS = "simstudy.execute.backlog.TASK_SECONDS"
WORKERS = ["cluster=local", "cluster.workers=2"]
_ATTEMPTS = 10
_LARGEST = 1000
_BROKEN = (
    *(BrokenStudy, NameError, AttributeError, ImportError),
    *(KeyError, RecursionError, RuntimeWarning),
)


class History:
    """A study and its results folder under ``root``. Every step ends by checking the folder.

    ``log`` tells what has happened, and ``tally`` counts it.
    """

    def __init__(self, root, random, tally=None, *, on_workers=False):
        self.folder, self.scratch, self.out = root / "study", root / "scratch", root / "out"
        self.tally = Counter() if tally is None else tally
        self.log = []
        self.versions = []
        self._on_workers = on_workers
        self._finished = []  # Versions whose replicates are all stored.
        self._reported = None  # What the folder held at the latest check.
        self._has_hidden_edit = False
        self._most_gaps = 0  # In a cell's replicates, which shards may have left.
        right = None
        while right is None:
            study = made_up(random)
            right = self._tried(study)
        self.tally[f"histories in the style {study.style}"] += 1
        self.tally["histories with workers"] += on_workers
        self._adopt(study, right, "start")

    # Changes

    def edit(self, random, choices, *, must_matter=False):
        """Make one of these edits, if any gives a study that works, and return whether one did.

        With ``must_matter``, prefer one that changes a result.
        """
        edited = ((edit, edit(random, self.study)) for edit in random.choices(choices, k=30))
        applicable = (pair for pair in edited if pair[1] and _text(pair[1]) != _text(self.study))
        fallback = None
        for edit, study in islice(applicable, _ATTEMPTS):
            if (right := self._tried(study)) is not None:
                fallback = study, right, edit.__name__
                if right != self.right or not must_matter:
                    break
        if fallback:
            self.tally["edits that change a result"] += fallback[1] != self.right
            self._adopt(*fallback)
        return fallback is not None

    def edit_harmlessly(self, random):
        was_finished = _text(self.study) in self._finished
        if self.edit(random, edits.HARMLESS) and was_finished:
            self._finished.append(_text(self.study))

    def undo(self, random):
        """Go back to an earlier version of the code, or of the whole study."""
        study = random.choice(self.versions[:-1] or self.versions)
        if random.random() < 0.3:
            study = replace(self.study, program=study.program)
        if (right := self._tried(study)) is not None:
            self._adopt(study, right, "undo")

    def _adopt(self, study, right, edit):
        before = self.study if self.versions else None
        if before and _hidden_inputs(before) != _hidden_inputs(study):
            self._has_hidden_edit = True
            self._finished.clear()
        self.study, self.right, self._is_up_to_date = study, right, False
        self.versions.append(study)
        self.tally[f"edit: {edit}"] += before is not None
        self.log.append(f"=== {edit} ({study.style})\n{_difference(before, study)}")

    def _tried(self, study):
        """The right answer, or None if the study is broken or its numbers are unwieldy."""
        try:
            with warnings.catch_warnings(action="error"):
                right = study.right_answer(self.scratch)
        except _BROKEN:
            return None
        rows = [row for replicates in _series(right).values() for row in replicates if row]
        is_usable = (
            all(any(replicates) for replicates in right.replicates.values())
            and any("estimate" in row for row in rows)
            and all(abs(value) < _LARGEST for row in rows for value in row.values())
        )
        return right if is_usable else None

    # Runs

    def run(self, random):
        """Bring the folder up to date in a random way, or leave it after an interruption."""
        can_shard = "shards" in switches.FEATURES and self.study.style == "files"
        ways = {
            self.run_serially: 10,
            self.run_in_small_tasks: 4,
            self.interrupt: 5 * ("interruptions" in switches.FEATURES),
            self.run_in_shards: 0.7 * can_shard,
            self.run_on_workers: 15 * self._on_workers,
        }
        if self._on_workers and len(self.versions) == 1:
            ways = {self.run_on_workers: 1}
        random.choices(list(ways), list(ways.values()))[0](random)

    def run_serially(self, random):
        with self._finishing("serial"):
            self._run(through_cli=random.random() < 0.1)

    def run_in_small_tasks(self, random):
        with self._finishing("in small tasks"), _small_tasks(random):
            self._run()

    def run_on_workers(self, random):
        with self._finishing("on workers"), _small_tasks(random):
            self._run(WORKERS)

    def run_with_reuse(self, random):
        """Use ``--reuse`` if a replay is sure to tell the changed methods from the unchanged."""
        today = self.study.with_config(replicates=MOST_REPLICATES)
        right = self._tried(today)
        earlier = {}
        for version in self.versions[:-1]:
            # A named file that differs rules reuse out, but a file that is read at import does not.
            for data in (version.data, today.data):
                study = replace(version, config=today.config, data=data)
                earlier[_text(study)] = study
        if not all(_changes_all_or_none(self._tried(study), right) for study in earlier.values()):
            self.run(random)
            return
        if "interruptions" in switches.FEATURES and random.random() < 0.3:
            self._run_until_interrupted(random, reuse=True)
        with self._finishing("with reuse"):
            self._run(reuse=True, through_cli=random.random() < 0.5)
        self.tally["runs with reuse on record"] += bool(simstudy.open_results(self.out).reused)

    def interrupt(self, random):
        if not self._run_until_interrupted(random) and random.random() < 0.6:
            with self._finishing("resumed"):
                self._run()

    def _run_until_interrupted(self, random, *, reuse=False):
        """Let the model send SIGINT during a call. Return whether the run finished before that."""
        stored = self._reported or {}
        lacking = sum(
            stored.get(key, {}).get(number, "absent") != row
            for key, rows in self.right.replicates.items()
            for number, row in enumerate(rows)
        )
        left = random.randint(1, lacking + 3)
        trigger = {"ORACLE_PROCESS": str(os.getpid()), "ORACLE_CALLS_LEFT": str(left)}
        self.log.append(f"=== run until call {left}")
        with mock.patch.dict(os.environ, trigger), _small_tasks(random):
            try:
                self._run(reuse=reuse)
            except KeyboardInterrupt:
                if int(os.environ["ORACLE_CALLS_LEFT"]) > 0:
                    raise
            else:
                self.tally["run: finished before its interruption"] += 1
                self._check_finished()
                return True
        self.tally["run: interrupted"] += 1
        self._check_unfinished()
        return False

    def run_in_shards(self, random):
        """Run an array in any order and merge it. If a shard is left out, a plain run follows."""
        total = random.choice([2, 2, 3])
        numbers = random.sample(range(1, total + 1), random.randint(total - 1, 2))
        shutil.rmtree(self.out / "shards", ignore_errors=True)
        self._most_gaps += total
        with self._finishing("in shards"):
            for number in numbers:
                self._command("run", "study.yaml", "--out", self.out, f"--shard={number}/{total}")
            self._command("merge", self.out)
            if len(numbers) < total:
                self._check(must_be_complete=False)
                self._run()

    def prune(self):
        if self._reported is not None:
            self.tally["prune"] += 1
            self._command("prune", self.out)
            self._finished = [_text(self.study)] if self._is_up_to_date else []
            found = comparing.reported(simstudy.open_results(self.out))
            assert found == self._reported, "prune changed the results"

    def _run(self, overrides=(), *, reuse=False, through_cli=False):
        if self.study.style == "files" and through_cli:
            self._command("run", "study.yaml", "--out", self.out, *overrides, *["--reuse"] * reuse)
            return
        with self.study.opened(self.folder), self._listening():
            if self.study.style == "files":
                simstudy.run("study.yaml", overrides, self.out, reuse=reuse)
            else:
                with self.study.in_python() as config:
                    simstudy.run(config, overrides, self.out, reuse=reuse)

    def _command(self, *words):
        self.log.append(f"$ simstudy {' '.join(map(str, words))}")
        with self.study.opened(self.folder), self._listening():
            status = main([str(word) for word in words])
        assert status == 0, f"simstudy {words[0]} exited with {status}"

    @contextmanager
    def _listening(self):
        """Log what simstudy says. A made-up study is reproducible, so it must not say otherwise."""
        said = io.StringIO()
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                with redirect_stdout(io.StringIO()), redirect_stderr(said):
                    yield
            finally:
                self.log.append(said.getvalue() + "".join(f"{w.message}\n" for w in caught))
        assert "not reproducible" not in self.log[-1], "false alarm"

    # Checks

    @contextmanager
    def _finishing(self, way):
        """Check the folder after commands that finish the study."""
        self.tally[f"run: {way}"] += 1
        self.log.append(f"=== run: {way}")
        before, logged = self._stored_bytes(), len(self.log)
        yield
        # docs/python.md allows this of a live function that calls eval or globals.
        is_excused = self.study.style != "files" and "never reused" in "".join(self.log[logged:])
        self.tally["runs of code that is never reused"] += is_excused
        was_finished = _text(self.study) in self._finished
        self._check_finished()
        if was_finished and not is_excused:
            self.tally["runs that had to compute nothing"] += 1
            assert self._stored_bytes() == before, "needless work: stored replicates were rewritten"

    def _stored_bytes(self):
        return {path.name: path.read_bytes() for path in self.out.glob("replicates/*")}

    def _check_finished(self):
        self._check(must_be_complete=True)
        if self._has_hidden_edit:
            # Finding one stale replicate may have set aside those of other versions too.
            self._finished.clear()
        self._finished.append(_text(self.study))
        self._is_up_to_date = True

    def _check_unfinished(self):
        """A run may be stopped before it has taken the folder, or checked what is stored."""
        if not (self.out / "manifest.json").exists():
            return
        found = comparing.reported(simstudy.open_results(self.out))
        if found == self._reported or self._has_hidden_edit:
            self._reported = found
        else:
            self._check(must_be_complete=False)

    def _check(self, *, must_be_complete):
        # A key rounds the values of live objects, so an edit to their last bits is no change.
        tolerance = 0 if self.study.style == "files" else 1e-11
        with self._listening():
            results = simstudy.open_results(self.out)
            self._reported = found = comparing.reported(results)
            assert results.complete or not must_be_complete, "the study is unfinished"
            truths = comparing.reported_truths(results)
            comparing.assert_right_values(found, self.right.replicates, tolerance)
            comparing.assert_right_truths(truths, self.right.truths)
            comparing.assert_completeness(results, found, truths, self.right)
            outputs = comparing.assert_right_outputs(results, self.right.outputs, tolerance)
            if "fair_sample" in switches.FEATURES:
                comparing.assert_fair_sample(found, self._most_gaps)
            comparing.assert_right_measures(results, found, self.study.config)
        self.tally["checks of an unfinished folder"] += not results.complete
        self.tally["outputs of steps compared"] += outputs
        self.tally["truths compared"] += len(truths)
        self.tally["replicates compared"] += sum(map(len, found.values()))


def _small_tasks(random):
    return mock.patch(TASK_SECONDS, random.choice([1e-5, 1e-3, 3e-3]))


def _text(study):
    """All of a study, in a form in which the order of a mapping counts."""
    return repr((study.program, study.data, study.offset, study.config))


def _hidden_inputs(study):
    return study.offset, study.data["offset.txt"]


def _series(answer):
    """The replicates of each cell and method, with the truth's calls as those of one more."""
    return answer.replicates | {(cell, "truth"): calls for cell, calls in answer.truths.items()}


def _changes_all_or_none(old, new):
    """Whether each method's replicates are all the same in two answers, or all far apart."""
    if old is None or new is None or old.replicates.keys() != new.replicates.keys():
        return False
    old, new = _series(old), _series(new)
    verdicts = {}
    for (coordinates, label), rows in new.items():
        for before, after in zip(old[coordinates, label], rows, strict=True):
            if before is None:
                continue  # A failure is never reused.
            is_far = after is None or any(
                not math.isclose(before[name], after[name], abs_tol=1e-4) for name in after
            )
            verdict = "same" if before == after else "far" if is_far else "near"
            verdicts.setdefault(label, set()).add(verdict)
    return all(seen in ({"same"}, {"far"}) for seen in verdicts.values())


def _difference(before, after):
    def files(study):
        return study.files() | {"$ORACLE_OFFSET": f"{study.offset}\n"} if study else {}

    old, new = files(before), files(after)
    return "".join(
        line
        for name in old | new
        for line in difflib.unified_diff(
            old.get(name, "").splitlines(True), new.get(name, "").splitlines(True), name, name
        )
    )
