"""Jobs on SLURM."""

import re
import shlex

from dask_jobqueue.slurm import SLURMJob

from simstudy.clusters.batch_job import BatchJob, State, Status, run

# What a pending job's reason says of its prospects.
_REASONS = {
    State.IMPOSSIBLE: r"Partition(Time|Node)Limit|Max\w+Per(Job|Limit)|Invalid(Account|QOS)"
    "|NotAllowed|BadConstraints|DependencyNeverSatisfied",
    State.FAILED: "launch.failed.requeued.held",
    State.HELD: "JobHeld",
}


class SlurmJob(BatchJob, SLURMJob):
    receipts = (
        r"Submitted batch job (?P<id>\d+)(?: on cluster (?P<cluster>\S+))?",
        r"^(?P<id>\d+);(?P<cluster>\S+)$",
    )
    # A job that --clusters sent elsewhere is known only to commands that say where.
    _where: tuple[str, ...] = ()

    def submit(self) -> re.Match[str]:
        receipt = super().submit()
        if cluster := receipt.groupdict().get("cluster"):
            self._where = ("-M", cluster)
        return receipt

    def cancel(self) -> None:
        run(*shlex.split(str(self.cancel_command)), *self._where, self.job_id)

    def ask(self) -> Status:
        answer = run("squeue", *self._where, "--all", "-h", "-o", "%T:%r", "-j", self.job_id)
        rows = re.findall(r"^([A-Z_]+):(\S.*)", answer.stdout, re.MULTILINE)
        if not rows:
            is_gone = not answer.returncode or "Invalid job id" in answer.stderr
            return Status(State.ENDED if is_gone else State.UNKNOWN)
        state, reason = rows[-1]
        if state != "PENDING":
            return Status(State.SUSPENDED if state in ("SUSPENDED", "STOPPED") else State.RUNNING)
        prospects = (found for found, pattern in _REASONS.items() if re.search(pattern, reason))
        return Status(next(prospects, State.WAITING), "" if reason == "None" else reason)
