"""Jobs on LSF."""

import math
import re
import shlex
import subprocess

from dask_jobqueue.lsf import LSFJob

from simstudy.clusters.batch_job import BatchJob, State, Status, run

_STATES = {
    "RUN": State.RUNNING,
    "PSUSP": State.HELD,
    **dict.fromkeys(["PEND", "WAIT", "PROV"], State.WAITING),
    # UNKWN is a job whose host does not answer. It too may come back.
    **dict.fromkeys(["USUSP", "SSUSP", "UNKWN"], State.SUSPENDED),
    **dict.fromkeys(["DONE", "EXIT", "ZOMBI"], State.ENDED),
}


class LsfJob(BatchJob, LSFJob):
    account_option = "project"
    receipts = (r"Job <(?P<id>\d+)> is submitted",)

    @staticmethod
    def format_walltime(seconds: int) -> str:
        return "{:02}:{:02}".format(*divmod(math.ceil(seconds / 60), 60))

    def send_script(self, *options: str) -> subprocess.CompletedProcess[str]:
        if not self.use_stdin:
            return super().send_script(*options)
        command = shlex.split(str(self.submit_command))
        return run(*command, *options, stdin=self.job_script(), timeout=None)

    def ask(self) -> Status:
        answer = run("bjobs", self.job_id)
        row = rf"^{self.job_id}\s.*?\b({'|'.join(_STATES)})\b"
        if found := re.search(row, answer.stdout, re.MULTILINE):
            return Status(_STATES[found[1]], found[1])
        is_gone = f"Job <{self.job_id}> is not found" in answer.stdout + answer.stderr
        return Status(State.ENDED if is_gone else State.UNKNOWN)
