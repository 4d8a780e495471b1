"""Jobs on PBS Professional, OpenPBS and Torque."""

import re

from dask_jobqueue.pbs import PBSJob

from simstudy.clusters.batch_job import BatchJob, State, Status, run

_STATES = {
    **dict.fromkeys("CF", State.ENDED),
    **dict.fromkeys("SU", State.SUSPENDED),
    **dict.fromkeys("QTW", State.WAITING),
}


class PbsJob(BatchJob, PBSJob):
    # The server's name is kept, since a job may be routed to another server.
    receipts = (r"^\s*(?P<id>\d+\.(?=\S*[A-Za-z])[\w.@:-]+)\s*$",)

    def ask(self) -> Status:
        answer = run("qstat", "-f", self.job_id)
        # A long value goes on in lines that begin with a tab.
        text = answer.stdout.replace("\n\t", "")
        attributes = dict(re.findall(r"^ +(\S+) = (.*)", text, re.MULTILINE))
        if "job_state" not in attributes:
            is_gone = re.search("Unknown Job|Job has finished", answer.stdout + answer.stderr)
            return Status(State.ENDED if is_gone else State.UNKNOWN)
        state, comment = attributes["job_state"].strip(), attributes.get("comment", "")
        if state == "H":
            # The system holds a job that it cannot start (s, p), or that waits for another.
            holds = attributes.get("Hold_Types", "")
            has_failed = set(holds) & {"s", "p"} and "depend" not in attributes
            reason = comment or f"Hold_Types = {holds}"
            return Status(State.FAILED if has_failed else State.HELD, reason)
        if state == "Q" and comment.startswith("Can Never Run"):
            return Status(State.IMPOSSIBLE, comment)
        return Status(_STATES.get(state, State.RUNNING), comment)
