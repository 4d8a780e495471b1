"""Load a job on a worker that may not see the study's folder."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from simstudy.contract.calling.names import file_of
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.datafiles import DataFile, file_digest
from simstudy.contract.identity.fingerprints import package_version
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


def load_job(job: Job, parcels: Mapping[str, bytes], scratch: Path | None) -> tuple[Job, Functions]:
    """Import a job's functions, and refuse it if their code differs from the driver's."""
    if (version := package_version("simstudy")) != job.version:
        raise InputError(f"it has simstudy {version}, and the driver has {job.version}")
    job = _with_copies(job, parcels, scratch)
    functions = Functions(job, Workspace(job.roots, job.sources))
    for (kind, name), code in functions.fingerprints().items():
        if changes := code_changes(job.code[kind, name], code):
            raise InputError(
                f"its {kind} {name} differs: between the driver and it, {'; '.join(changes)}"
            )
    return job, functions


def _sees_sources(job: Job) -> bool:
    try:
        return all(path.read_bytes() == source for path, source in job.sources.items())
    except OSError:
        return False


def _with_copies(job: Job, parcels: Mapping[str, bytes], scratch: Path | None) -> Job:
    """Mirror the files that are not here under ``scratch``, keeping their relative places."""
    sent = {text: file for text, file in job.data.items() if file.digest in parcels}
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

    copies = {t: f._replace(path=copy_of(f.path, parcels[f.digest])) for t, f in sent.items()}
    job = replace(job, data=job.data | copies)
    if in_place:
        return job
    files = {name: file_of(name, job.folder) for _, name in job.code if name not in job.objects}
    return replace(
        job,
        roots=tuple(map(copy_of, job.roots)),
        sources={copy_of(path, source): source for path, source in job.sources.items()},
        moved={n: f"{copy_of(f)}:{n.rpartition(':')[2]}" for n, f in files.items() if f},
    )
