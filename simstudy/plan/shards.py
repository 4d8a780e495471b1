"""Cut a study into even shares, which the jobs of an array compute on their own."""

import os
import re
import subprocess
from collections.abc import Mapping
from typing import NamedTuple

from simstudy.errors import InputError
from simstudy.store.manifest import Manifest
from simstudy.store.spans import Span

# For each batch system, the variables of a job's index, and of the array's first, last and step.
_ARRAYS = (
    (
        "SLURM_ARRAY_TASK_ID",
        "SLURM_ARRAY_TASK_MIN",
        "SLURM_ARRAY_TASK_MAX",
        "SLURM_ARRAY_TASK_STEP",
    ),
    ("SGE_TASK_ID", "SGE_TASK_FIRST", "SGE_TASK_LAST", "SGE_TASK_STEPSIZE"),
    ("LSB_JOBINDEX", "", "", ""),
    ("PBS_ARRAY_INDEX", "", "", ""),
    ("PBS_ARRAYID", "", "", ""),
)
_MOST = 10**6


class Shard(NamedTuple):
    """Share ``number`` of ``total``, counted from 1."""

    number: int
    total: int

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"

    @property
    def folder_name(self) -> str:
        return f"{self.number}-of-{self.total}"

    def share(self, manifest: Manifest) -> dict[str, list[Span]]:
        """Give its replicates in each cell where it has any.

        Cells differ in cost, so each is cut among all the shards. With a target they are dealt out
        whole, since where a cell stops depends on all of its replicates so far.
        """
        share, dealt = {}, 0
        for key in dict.fromkeys(key for key in manifest.cells if manifest.most(key)):
            most = manifest.most(key)
            units = most if manifest.target_mcse is None else 1
            # The shards that get one more than the rest take turns.
            place, (each, spare) = (self.number - 1 - dealt) % self.total, divmod(units, self.total)
            start = place * each + min(place, spare)
            if size := each + (place < spare):
                share[key] = [(start, start + size) if manifest.target_mcse is None else (0, most)]
            dealt += units
        return share


def share_of(owner: Manifest, keys: Manifest) -> dict[str, list[Span]] | None:
    """Give the share of the shard that ``owner`` describes, in the cells that ``keys`` has.

    It is None if ``owner`` is no shard.
    """
    return Shard(*owner.shard).share(keys) if owner.shard else None


def read_shard(text: str, environment: Mapping[str, str] = os.environ) -> Shard:
    """Read ``K/N``, or ``auto/N`` and ``auto``, which ask the batch system."""
    match = re.fullmatch(r"(\d{1,9}|auto)\s*(?:/\s*(\d{1,9}))?", text.strip(), re.ASCII)
    if not match or (match[1] != "auto" and not match[2]):
        raise InputError(f"--shard takes K/N, such as 3/40, or auto or auto/N, not {text!r}")
    if match[1] == "auto":
        shard = _of_this_job(int(match[2]) if match[2] else None, environment)
    else:
        shard = Shard(int(match[1]), int(match[2]))
    if not 1 <= shard.number <= shard.total <= _MOST:
        raise InputError(
            f"there is no shard {shard}: in K/N, K runs from 1 to N, and N is at most {_MOST:,}"
        )
    return shard


def _of_this_job(total: int | None, environment: Mapping[str, str]) -> Shard:
    def number(name: str) -> int | None:
        return int(text) if (text := environment.get(name, "")).isdecimal() else None

    for names in _ARRAYS:
        index, first, last, step = map(number, names)
        is_lsf = names[0] == "LSB_JOBINDEX"
        # LSF gives the index 0 to a job that is in no array.
        if index is None or (is_lsf and not index):
            continue
        if total is not None:
            return Shard(index, total)
        first, count = 1 if first is None else first, number("SLURM_ARRAY_TASK_COUNT")
        if is_lsf:
            last = _end_of_whole_lsf_array(environment)
        last = first + count - 1 if last is None and count else last
        size = 0 if last is None else last - first + 1
        # Resubmitted jobs make an array of their own, which must not be taken for the whole.
        if first > 1 or size < 2 or (step or 1) > 1 or count not in (None, size):
            raise InputError(
                "--shard auto cannot tell the number of shards from this array, which may be part "
                "of a larger one; give it, as in --shard auto/40, with jobs numbered from 1"
            )
        return Shard(index - first + 1, size)
    raise InputError(
        "--shard auto needs a job of an array, and none of "
        f"{', '.join(names[0] for names in _ARRAYS)} is set; give K/N"
    )


def _end_of_whole_lsf_array(environment: Mapping[str, str]) -> int | None:
    """Give N if this job's array is known to be ``name[1-N]``.

    No variable of LSF has an array's first index, so they cannot tell ``[1-40]`` from ``[7-40]``.
    """
    if not (job := environment.get("LSB_JOBID", "")).isdecimal():
        return None
    try:
        command = ["bjobs", "-A", "-w", job]
        table = subprocess.check_output(command, encoding="locale", errors="replace", timeout=60)
    except (OSError, subprocess.SubprocessError):
        return None
    whole = re.search(rf"^{job}\s+[^\s[]*\[1-(\d+)(?::1)?\]", table, re.MULTILINE)
    return int(whole[1]) if whole else None
