"""Work through ledgers, on a cluster that starts when it is first needed."""

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from simstudy import platforms
from simstudy.errors import RunError
from simstudy.execute import head_start
from simstudy.execute.backlog import Backlog
from simstudy.execute.ledger import Ledger
from simstudy.execute.progress import show_progress
from simstudy.execute.serial import run_briefly, run_serially
from simstudy.execute.session import open_cluster
from simstudy.execute.signals import Interrupts
from simstudy.execute.stalls import Stalls
from simstudy.limits import Limits

if TYPE_CHECKING:
    from distributed import Client

_WORKER_TIMEOUT = 600
_RUNNER_START_SECONDS = 2


class Driver(ExitStack):
    """Leaving it closes the cluster, and raises KeyboardInterrupt if a signal has come.

    ``may_fork`` is False if a fork would have to start another language and load its packages.
    """

    def __init__(
        self, cluster: Mapping[str, Any], client: "Client | None", *, may_fork: bool = True
    ) -> None:
        super().__init__()
        self._cluster, self._client = cluster, client
        self._interrupts: Interrupts | None = None
        self._may_fork = may_fork
        self.is_open = False

    @property
    def is_serial(self) -> bool:
        return self._client is None and self._cluster.get("kind") == "serial"

    @property
    def replays_in_this_process(self) -> bool:
        """Whether `compute_here` calls the user's functions itself, for want of a fork."""
        return self.is_serial or not platforms.forks_safely() or not self._may_fork

    def compute_here(self, ledger: Ledger, seconds: float) -> None:
        """Work through as much as ``seconds`` allow on this machine, and start no cluster."""
        interrupts = self._interrupts or self._note_signals()
        # A fork would have this process's threads and memory.
        is_limited = ledger.plan.job.limits.are_set
        deadline = time.monotonic() + seconds + _RUNNER_START_SECONDS * is_limited
        forked = not (self.replays_in_this_process or is_limited)
        run_briefly(Backlog([ledger]), interrupts, deadline, forked=forked)
        self._heed_signals()

    def compute_elsewhere(self, ledger: Ledger) -> None:
        """Work in a process that has nothing of this one's, on the machines that the study uses."""
        if self._client is None and self._cluster["kind"] in ("serial", "local"):
            interrupts, stalls = self._interrupts or self._note_signals(), Stalls(noting=False)
            run_serially(Backlog([ledger]), interrupts, lambda _: None, stalls, apart=True)
            self._heed_signals()
        else:
            self.compute([ledger])

    def compute(self, ledgers: Sequence[Ledger]) -> None:
        """Work through all that the ledgers lack."""
        backlog, stalls = Backlog(ledgers), Stalls()
        if not backlog.remaining:
            return
        with show_progress(ledgers) as report, ExitStack() as stack:
            interrupts = self._interrupts or self._note_signals()
            if not self.is_open:
                is_plain = self._client is None and not Limits.of(self._cluster).are_set
                if is_plain and head_start.suits(self._cluster, backlog):
                    head_start.take_head_start(backlog, interrupts)
                    self._heed_signals()
                    if not backlog.has_work:
                        return
                with interrupts.at_once():
                    self._client = self.enter_context(open_cluster(self._cluster, self._client))
                self.is_open = True
            stack.callback(stalls.clear)
            if self._client is None:
                run_serially(backlog, interrupts, report, stalls)
            else:
                from simstudy.execute.dispatch import Dispatcher

                timeout = self._cluster.get("worker_timeout") or _WORKER_TIMEOUT
                try:
                    Dispatcher(self._client, backlog, timeout).run(interrupts, report, stalls)
                except RunError:
                    self._heed_signals()
                    raise
        self._heed_signals()

    def _note_signals(self) -> Interrupts:
        self.callback(self._heed_signals)
        self._interrupts = self.enter_context(Interrupts())
        return self._interrupts

    def _heed_signals(self) -> None:
        if self._interrupts and self._interrupts.received():
            raise KeyboardInterrupt
