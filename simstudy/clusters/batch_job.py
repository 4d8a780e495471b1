"""What the driver needs of a job on any batch system: to submit, watch and cancel it."""

import enum
import os
import re
import shlex
import subprocess
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

from dask_jobqueue.core import Job

from simstudy.platforms import own_group

# These defaults hide a job or its number, or change the columns that are read.
_IGNORED_VARIABLES = ("SQUEUE_", "SCANCEL_", "BSUB_QUIET", "BSUB_STDERR", "LSB_BJOBS_FORMAT")
_PATIENCE = 60

Settings = Mapping[str, Any]


class State(enum.Enum):
    RUNNING = enum.auto()
    WAITING = enum.auto()
    HELD = enum.auto()  # by a person, who may release it
    SUSPENDED = enum.auto()
    ENDED = enum.auto()
    FAILED = enum.auto()  # it could not be started, and stays in the queue; another might start
    IMPOSSIBLE = enum.auto()  # no job with these requests will ever start
    UNKNOWN = enum.auto()  # the batch system gave no answer


class Status(NamedTuple):
    state: State
    reason: str = ""


class RefusedError(Exception):
    """The batch system did not take the job."""


class UnnumberedError(Exception):
    """The batch system took the job, but did not say its number."""


class BatchJob(Job):
    """A job of dask-jobqueue, which writes its script. Each batch system has a subclass."""

    account_option: ClassVar[str] = "account"
    # Patterns of the line that gives a new job's ``id``, the surest first. Sites print banners
    # around that line, so no other number may be taken for it.
    receipts: ClassVar[tuple[str, ...]]

    @staticmethod
    def format_walltime(seconds: int) -> str:
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    def fit_to_site(self, cluster: Settings, make: Callable[[Settings], "BatchJob"]) -> Settings:
        """Give ``cluster``, this job's settings, with what only the site can tell filled in."""
        return cluster

    def ask(self) -> Status:
        """Ask the batch system about the submitted job."""
        raise NotImplementedError

    def submit(self) -> re.Match[str]:
        """Submit the job and set ``job_id``. Give the line of the answer that it was read from."""
        answer = self.send_script()
        if answer.returncode:
            raise RefusedError((answer.stderr or answer.stdout).strip())
        # Some sites' wrappers print the number alone.
        for pattern in (*self.receipts, r"^\s*(?P<id>\d+)\s*$"):
            if matches := list(re.finditer(pattern, answer.stdout, re.MULTILINE)):
                self.job_id = matches[-1]["id"]
                return matches[-1]
        raise UnnumberedError((answer.stdout + answer.stderr).strip())

    def send_script(self, *options: str) -> subprocess.CompletedProcess[str]:
        # With no time limit, since a submission that is cut short may leave a job behind.
        with self.job_file() as script:
            return run(*shlex.split(str(self.submit_command)), *options, script, timeout=None)

    def cancel(self) -> None:
        run(*shlex.split(str(self.cancel_command)), self.job_id)


def run(
    *command: str, stdin: str = "", timeout: float | None = _PATIENCE
) -> subprocess.CompletedProcess[str]:
    """Run a command of a batch system. One that is missing or hangs counts as having failed."""
    try:
        return subprocess.run(
            command,
            input=stdin,
            capture_output=True,
            encoding="locale",
            errors="replace",
            env={k: v for k, v in os.environ.items() if not k.startswith(_IGNORED_VARIABLES)},
            timeout=timeout,
            **own_group(),
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
