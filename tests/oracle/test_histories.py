"""Random histories of random studies. `switches.py` says how to run more of them, or fewer.

A failure prints the study's files, each edit as a diff, and what every run said.
"""

import shutil
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random

import hypothesis
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from . import edits, switches
from .history import History

# Hypothesis picks the steps, and a seed from which each step makes its many small choices.
randoms = st.binary(min_size=8, max_size=8).map(Random)
CODE = edits.TOKENS + edits.STATEMENTS


class Histories(RuleBasedStateMachine):
    def __init__(self, tally):
        super().__init__()
        self.tally, self.root = tally, Path(tempfile.mkdtemp(prefix="oracle-"))
        self.history = None

    def teardown(self):
        if self.history:
            hypothesis.note("\n".join(filter(None, self.history.log)))
        shutil.rmtree(self.root)

    def edit_and_run(self, random, choices, *, must_matter=True):
        # Now and then a second edit of any kind comes before the run.
        self.history.edit(random, choices, must_matter=must_matter and random.random() < 0.9)
        if random.random() < 0.2:
            self.history.edit(random, CODE + edits.DATA + edits.DESIGN + edits.HARMLESS)
        self.history.run(random)

    @initialize(random=randoms)
    def start(self, random):
        on_workers = random.random() < switches.SHARE_ON_WORKERS
        self.history = History(self.root, random, self.tally, on_workers=on_workers)
        self.history.run(random)

    @rule(random=randoms)
    def change_a_token(self, random):
        self.edit_and_run(random, edits.TOKENS)

    @rule(random=randoms)
    def change_the_order(self, random):
        moves = "moves" in switches.FEATURES
        self.edit_and_run(random, edits.ORDER if moves else [edits.reorder_entries, *edits.TOKENS])

    @rule(random=randoms)
    def add_or_remove_a_statement(self, random):
        self.edit_and_run(random, edits.STATEMENTS)

    @rule(random=randoms)
    def edit_the_data(self, random):
        self.edit_and_run(random, edits.DATA)

    @rule(random=randoms)
    def change_the_design(self, random):
        self.edit_and_run(random, edits.DESIGN, must_matter=False)

    @rule(random=randoms)
    def edit_harmlessly(self, random):
        self.history.edit_harmlessly(random)
        self.history.run(random)

    @rule(random=randoms)
    def edit_and_reuse(self, random):
        self.history.edit(random, random.choice([[edits.refactor], CODE]))
        if "reuse" in switches.FEATURES:
            self.history.run_with_reuse(random)
        else:
            self.history.run(random)

    @rule(random=randoms)
    def go_back(self, random):
        """Undo, with or without pruning the old replicates first."""
        if random.random() < 0.5:
            self.history.prune()
        self.history.undo(random)
        self.history.run(random)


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
