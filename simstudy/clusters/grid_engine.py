"""Jobs on Grid Engine, where each site has its own names for cores and memory."""

import getpass
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

from dask_jobqueue.sge import SGEJob

from simstudy.clusters.batch_job import BatchJob, Settings, State, Status, run
from simstudy.errors import RunError

# Names under which sites share out memory. h_vmem is last, since it also limits address space.
_MEMORY = ("m_mem_free", "mem_free", "virtual_free", "mem", "h_rss", "h_data", "h_vmem")


class GridEngineJob(BatchJob, SGEJob):
    """``requests`` are the lines of the header that ``fit_to_site`` chose."""

    account_option = "project"
    receipts = (r"Your job (?P<id>\d+) \(.*\) has been submitted",)

    def __init__(self, *arguments: Any, requests: Sequence[str] = (), **options: Any) -> None:
        super().__init__(*arguments, **options)
        # The queue's shell, which may be csh, would run the script whatever its first line says.
        shell = [] if self._is_settled("-S") else ["-S /bin/bash"]
        ours = [f"#$ {line}" for line in (*shell, *requests)]
        self.job_header: str = "\n".join([self.job_header, *ours])

    def ask(self) -> Status:
        answer = run("qstat", "-j", self.job_id)
        if "do not exist" in answer.stdout + answer.stderr and answer.returncode:
            return Status(State.ENDED)
        # Only the table has a job's state, and only the long form has its reasons.
        row = rf"^\s*{self.job_id}(?:\s+\S+){{3}}\s+(\S+)"
        found = re.search(row, run("qstat", "-s", "prs").stdout, re.MULTILINE)
        if not found:
            return Status(State.UNKNOWN)
        state = set(found[1])
        if "E" in state:
            return Status(State.FAILED, _field(answer.stdout, "error reason") or found[1])
        if state & set("sST"):
            return Status(State.SUSPENDED)
        if "q" not in state:
            return Status(State.RUNNING)
        if "h" in state:
            return Status(State.HELD, found[1])
        return Status(State.WAITING, _field(answer.stdout, "scheduling info"))

    def fit_to_site(self, cluster: Settings, make: Callable[[Settings], BatchJob]) -> Settings:
        """Ask for the job's cores and memory, and raise ``RunError`` if no queue can take it."""

        def asking(*requests: str) -> Settings:
            return {**cluster, "options": {**cluster["options"], "requests": requests}}

        slots, requests = self._slots(), []
        if self.worker_cores > 1 and not self._is_settled("-pe"):
            offers = [f"-pe {name} {self.worker_cores}" for name in _one_node(cluster["queue"])]
            if offers:
                suitable = (offer for offer in offers if not _objections(make(asking(offer))))
                slots, requests = self.worker_cores, [next(suitable, offers[0])]
            else:
                _say(
                    f"Grid Engine offers no parallel environment for {self.worker_cores} cores on "
                    "one node, so each job has one worker. Raise cluster.jobs, or give "
                    "'-pe NAME N' in cluster.directives."
                )
                cluster = {**cluster, "cores": 1}
        elif "#$ -pe" in self.job_header and slots < self.worker_cores:
            _say(f"Each job has {self.worker_cores} workers (cluster.cores), but -pe asks {slots}.")

        _check_some_queue_suits(make(asking(*requests)))
        if not any(self._is_settled(name) for name in _MEMORY):
            requests += _memory_requests(self.worker_memory, slots)
            _check_some_queue_suits(make(asking(*requests)))
        if requests:
            _say(f"Each job asks Grid Engine for {' '.join(requests)}")
        return asking(*requests)

    def _is_settled(self, name: str) -> bool:
        """Whether the user's settings give this option or resource, or ask to leave it out."""
        given = re.search(rf"[\s,]{name}(?![^\s=])", self.job_header)
        return bool(given) or name in self.job_directives_skip

    def _slots(self) -> int:
        """The most slots that the header asks for."""
        found = re.search(r"\s-pe\s+\S+\s+(?:\d*-)?(\d+)", self.job_header)
        return int(found[1]) if found else 1


def _one_node(queue: str | None) -> list[str]:
    """Name the queue's parallel environments that keep a job on one node, ``smp`` first."""
    names = re.findall(r"^\S+$", run("qconf", "-spl").stdout, re.MULTILINE)
    usable = ("-U", getpass.getuser(), *(("-q", queue) if queue else ()))
    return [
        name
        for name in sorted(names, key=lambda name: name != "smp")
        if re.search(r"allocation_rule\s+\$pe_slots", run("qconf", "-sp", name).stdout)
        and "@" in run("qselect", "-pe", name, *usable).stdout
    ]


def _memory_requests(size: int, slots: int) -> list[str]:
    """Ask for ``size`` bytes in all, of the resource that the site shares out if it has one."""
    rows = [line.split() for line in run("qconf", "-sc").stdout.splitlines()]
    # The columns are name, shortcut, type, relation, requestable and consumable.
    consumable = {row[0]: row[5] for row in rows if row[2:3] == ["MEMORY"] and row[4] != "NO"}
    for name in _MEMORY:
        if consumable.get(name, "NO") != "NO":
            # YES is counted once for each slot, and JOB or HOST once.
            shares = slots if consumable[name] == "YES" else 1
            return [f"-l {name}={math.ceil(size / shares / 2**20)}M"]
    if "mem_free" not in consumable:
        _say("Grid Engine's name for memory is not known here; give it in cluster.directives.")
        return []
    # It is then a measured load. A site that verifies jobs would refuse it, unless told not to.
    return [f"-l mem_free={math.ceil(size / 2**20)}M", "-w n"]


def _objections(job: BatchJob) -> list[str]:
    """Why no queue would take the job even if the cluster were idle. Nothing is submitted."""
    answer = job.send_script("-w", "v")
    text = answer.stdout + answer.stderr
    if "no suitable queues" not in text:
        return []
    reasons = re.findall(r"Job \d+ (.*cannot run.*)", text)
    return [reason for reason in reasons if "hard queue list" not in reason]


def _check_some_queue_suits(job: BatchJob) -> None:
    if "-w n" in str(job.job_header) or not (objections := _objections(job)):
        return
    # Verifying ignores measured loads, so it calls a request for one unknown and proves nothing.
    # It says so only of a job with no parallel environment.
    job.job_header = re.sub(r"-pe\s+\S+\s+\S+", "", str(job.job_header))
    if not any("unknown resource" in reason for reason in objections + _objections(job)):
        raise RunError(
            f"the workers' jobs can never start ({'; '.join(objections[:3])}); check "
            "cluster.walltime, cores, memory, queue and account against the site's limits, or put "
            "'-w n' in cluster.directives to submit them all the same"
        )


def _field(text: str, name: str) -> str:
    """The first line of a field of ``qstat -j``."""
    found = re.search(rf"^{name}[\s\d]*:\s*(.*)", text, re.MULTILINE)
    return found[1].strip() if found else ""


def _say(message: str) -> None:
    print(message, file=sys.stderr)
