"""Turn what an R function reaches into a fingerprint."""

import hashlib
import re
from typing import Any

from simstudy.contract.identity.mentions import Places
from simstudy.contract.identity.values import Fingerprint
from simstudy.contract.r.programs import Program

_WRITING = re.compile(
    r"write.*|fwrite|save.*|cat to a file|sink|dput|dump|file|file\.\w+|unlink|system2?|pdf|png"
)


def versions_in(program: Program, reached: Any) -> Fingerprint:
    """A space in these names sets them apart from Python's packages."""
    packages = {f"R package {name}": version for name, version in reached["versions"]}
    return {"R itself": program.version, **packages}


def may_write_files(reached: Any) -> bool:
    """The files that such a function names may be logs or scratch, and change with every run."""
    return any(map(_WRITING.fullmatch, reached["symbols"]))


def fingerprint(program: Program, reached: Any) -> Fingerprint:
    """Give a digest for each global that was reached, and for each file that its texts name."""
    parts = {
        f"{program.name}:{name}": hashlib.blake2b(content, digest_size=16).hexdigest()
        for name, content in reached["parts"]
    }
    places = Places([program.folder])
    for text in reached["texts"]:
        parts |= places.files_in(text, only_scripts=may_write_files(reached))
        if text.lower().endswith(".r") and (path := program.find(text, program.folder)):
            # A function may source it as it runs, on a worker that cannot see it.
            content = program.workspace.read_foreign(path)
            parts[f"file:{places.relative(text)}"] = hashlib.sha256(content).hexdigest()[:32]
    return dict(sorted((parts | versions_in(program, reached)).items()))
