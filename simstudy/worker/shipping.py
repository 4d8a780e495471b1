"""Load a job on a worker that may not see the study's folder."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from simstudy.contract.calling.names import file_of
from simstudy.contract.identity.datafiles import DataFile, file_digest
from simstudy.contract.identity.packages import installed_now, package_version
from simstudy.errors import InputError
from simstudy.plan.changes import code_changes
from simstudy.plan.job import Functions, Job


def lacking_files(job: Job) -> list[str]:
    """List the digests of the data files that this machine does not have."""

    def is_here(file: DataFile) -> bool:
        try:
            return file_digest(file.path) == file.digest
        except OSError:
            return False

    return [file.digest for file in job.data.values() if not is_here(file)]


def load_job(
    job: Job, payloads: Mapping[str, bytes], scratch: Path | None
) -> tuple[Job, Functions]:
    """Import a job's functions, and refuse it if any package differs from the driver's.

    The user's own files are the driver's very text.
    """
    if (version := package_version("simstudy")) != job.version:
        raise InputError(f"it has simstudy {version}, and the driver has {job.version}")
    job = _with_copies(job, payloads, scratch)
    functions = Functions(job)
    foreign = functions.foreign_versions()
    for name, code in job.code.items():
        here = {p: foreign.get(p) or installed_now(p) or text for p, text in code.items()}
        if changes := code_changes(code, here):
            raise InputError(f"its {name} differs: between the driver and it, {'; '.join(changes)}")
    return job, functions


def _sees_sources(job: Job) -> bool:
    try:
        return all(path.read_bytes() == source for path, source in job.sources.items())
    except OSError:
        return False


def _with_copies(job: Job, payloads: Mapping[str, bytes], scratch: Path | None) -> Job:
    """Mirror the files that are not here under ``scratch``, keeping their relative places."""
    sent = {text: file for text, file in job.data.items() if file.digest in payloads}
    in_place = _sees_sources(job)
    if in_place and not sent:
        return job
    mirror = Path(tempfile.mkdtemp(dir=scratch))

    def copy_of(path: Path, content: bytes | None = None) -> Path:
        copy = mirror / path.relative_to(path.anchor)
        if content is not None:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        return copy

    copies = {t: f._replace(path=copy_of(f.path, payloads[f.digest])) for t, f in sent.items()}
    job = replace(job, data=job.data | copies)
    if in_place:
        return job
    names = {*job.generators, *job.import_order} - job.objects.keys()
    files = {name: file_of(name, job.folder) for name in names}
    return replace(
        job,
        folder=copy_of(job.folder),
        roots=tuple(map(copy_of, job.roots)),
        sources={copy_of(path, source): source for path, source in job.sources.items()},
        moved={n: f"{copy_of(f)}:{n.rpartition(':')[2]}" for n, f in files.items() if f},
    )
