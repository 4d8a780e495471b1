"""Random histories of random studies. `switches.py` says how to run more of them, or fewer.

A failure prints the study's files, each edit as a diff, and what every run said.
"""

import shutil
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from random import Random
from unittest import mock

import hypothesis
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from . import edits, switches
from .history import History

CODE = edits.TOKENS + edits.STATEMENTS


class Histories(RuleBasedStateMachine):
    """Hypothesis picks the steps, and a seed from which they make their many small choices."""

    def __init__(self, tally):
        super().__init__()
        self.tally, self.root = tally, Path(tempfile.mkdtemp(prefix="oracle-"))
        self.history, self.patches = None, ExitStack()

    @initialize(seed=st.integers(0, 2**32))
    def start(self, seed):
        # Hypothesis often repeats a value, so the history's number is part of its seed. A failure
        # does not advance that number, and so repeats itself.
        self.random = Random(f"{switches.SEED} {self.tally['histories passed']} {seed}")
        on_workers = self.random.random() < switches.SHARE_ON_WORKERS
        if self.tally["histories passed"] % 100 >= 100 * switches.SHARE_WITH_CUBES:
            # Results are then derived from the replicates, as those of an unfinished study are.
            self.patches.enter_context(mock.patch("simstudy.summarise.cube_file.write_cube"))
        self.history = History(self.root, self.random, self.tally, on_workers=on_workers)
        self.history.run(self.random)

    def teardown(self):
        self.patches.close()
        shutil.rmtree(self.root)
        if self.history and sys.exception():
            hypothesis.note("\n".join(filter(None, self.history.log)))
        elif self.history:
            self.tally["histories passed"] += 1

    def edit_and_run(self, choices, *, must_matter=True):
        must_matter = must_matter and self.random.random() < 0.9
        if not self.history.edit(self.random, choices, must_matter=must_matter):
            self.history.edit(self.random, edits.TOKENS, must_matter=must_matter)
        if self.random.random() < 0.2:
            others = edits.DATA + edits.DESIGN + edits.PIPELINE + edits.HARMLESS
            self.history.edit(self.random, CODE + others)
        self.history.run(self.random)

    @rule()
    def change_a_token(self):
        self.edit_and_run(edits.TOKENS)

    @rule()
    def change_the_order(self):
        moves = "moves" in switches.FEATURES
        self.edit_and_run(edits.ORDER if moves else [edits.reorder_entries, *edits.TOKENS])

    @rule()
    def add_or_remove_a_statement(self):
        self.edit_and_run(edits.STATEMENTS)

    @rule()
    def edit_the_data(self):
        self.edit_and_run(edits.DATA)

    @rule()
    def change_the_design(self):
        self.edit_and_run(edits.DESIGN, must_matter=False)

    @rule()
    def change_the_pipeline(self):
        self.edit_and_run(edits.PIPELINE, must_matter=False)

    @rule()
    def edit_harmlessly(self):
        self.history.edit_harmlessly(self.random)
        self.history.run(self.random)

    @rule()
    def edit_and_reuse(self):
        self.history.edit(self.random, self.random.choice([[edits.refactor], CODE]))
        if "reuse" in switches.FEATURES:
            self.history.run_with_reuse(self.random)
        else:
            self.history.run(self.random)

    @rule()
    def go_back(self):
        """Undo, with or without pruning the old replicates first."""
        if self.random.random() < 0.5:
            self.history.prune()
        self.history.undo(self.random)
        self.history.run(self.random)


def test_a_folder_equals_the_plain_loop_after_any_history(capsys):
    tally, began = Counter(), time.monotonic()

    def machine():
        return Histories(tally)

    settings = hypothesis.settings(
        max_examples=switches.HISTORIES,
        stateful_step_count=switches.STEPS + 1,
        derandomize=switches.SEED is None,
        database=None,
        deadline=None,
        # A history is short, and a smaller seed is no simpler.
        phases=[hypothesis.Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    if switches.SEED is not None:
        machine = hypothesis.seed(int(switches.SEED))(machine)
    try:
        run_state_machine_as_test(machine, settings=settings)
    finally:
        with capsys.disabled():
            print(f"\nThe oracle, in {time.monotonic() - began:.0f} seconds:")
            for name, count in sorted((+tally).items()):
                print(f"{count:9,}  {name}")


def test_workers_continue_what_a_serial_run_began(tmp_path):
    """The histories above use workers only on request, since a cluster takes seconds to start."""
    random = Random(0)
    history = History(tmp_path, random)
    history.run_serially(random)
    assert history.edit(random, edits.TOKENS, must_matter=True)
    history.run_on_workers(random)
