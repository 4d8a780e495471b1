"""Replay replicates in every cell of a folder, as a referee would, and store nothing."""

import math
import pickle
import platform
from dataclasses import replace
from pathlib import Path

from simstudy.contract.calling.packing import unpack
from simstudy.contract.calling.workspace import Workspace
from simstudy.errors import InputError
from simstudy.execute.driver import Driver
from simstudy.execute.verification.evidence import Finding
from simstudy.execute.verification.examining import Examination, describe, is_excused
from simstudy.execute.verification.sampling import Pick, StoredMethod
from simstudy.plan import Plan, make_plan
from simstudy.plan.changes import differences
from simstudy.store import spans
from simstudy.store.folder import Store
from simstudy.store.holdings import Tally
from simstudy.store.manifest import Manifest
from simstudy.wording import counted, say


def plan_of(store: Store, code: Path | None = None) -> Plan:
    """Plan the study that was last run in a folder, with its files as they are now.

    ``code`` is the folder of the study's file, if that has moved.
    """
    manifest = store.manifest()
    if not store.can_replay(manifest):
        raise InputError(
            "this study's functions are in no file that it names, so they cannot be run from here"
        )
    study, packed = manifest.study(code), None
    if manifest.objects:
        then, now = manifest.versions["python"], platform.python_version()
        if then.split(".")[:2] != now.split(".")[:2]:
            raise InputError(
                f"the study's functions were pickled by Python {then}, and this is {now}"
            )
        packed = pickle.loads(store.objects_path.read_bytes())
        objects = {text: unpack(each, text, Workspace(())) for text, each in packed.items()}
        study = replace(study, objects=objects)
    plan = make_plan(study, packed)
    if manifest.format_version == plan.manifest.format_version:
        for what, why in differences(manifest, plan.manifest):
            say(f"warning: {what} may not repeat the stored result: {why}")
    return plan


def verify(store: Store, n_replicates: int, code: Path | None = None) -> tuple[list[str], bool]:
    """Give a line on each method, and whether every replay equals what is stored."""
    manifest = store.manifest()
    if not store.has_replicates:
        raise InputError(f"{store.path} holds the cube only, without the replicates")
    plan = plan_of(store, code)
    # Each label is compared with its own records, even if today's code gives two of them one key.
    plan = plan.with_manifest(replace(plan.manifest, methods=manifest.methods))
    stored = _stored(store, manifest, plan)
    if not any(method.cells for method in stored.values()):
        raise InputError(f"{store.path} holds no replicates yet")
    with Driver({"kind": "serial"}, None) as driver:
        examination = Examination(plan, stored, driver)
        for method, held in stored.items():
            for key, holding in held.cells.items() if not is_excused(plan, method) else ():
                count = min(n_replicates, spans.size(holding.spans))
                # From the last to the first, which is not the order in which they were computed.
                shares = (1 - turn / max(count - 1, 1) for turn in range(count))
                for replicate in dict.fromkeys(spans.at(holding.spans, s) for s in shares):
                    examination.sample.add(Pick(method, key, replicate))
        examination.replay(on_workers=True, seconds=math.inf)
        examination.confirm()
    findings = examination.findings()
    lines = [
        f"{label}: {_describe(plan, method, findings[method])}"
        for label, method in manifest.methods.items()
    ]
    is_same = not any(finding.changed or finding.mended for finding in findings.values())
    if manifest.truth:
        more, is_same_truth = verify(store.truth, n_replicates, code)
        lines, is_same = lines + more, is_same and is_same_truth
    return lines, is_same


def _stored(store: Store, manifest: Manifest, plan: Plan) -> dict[str, StoredMethod]:
    stored = {method: StoredMethod(store, method, {}) for method in manifest.method_keys}
    for key, stored_key in dict(zip(plan.manifest.cells, manifest.cells, strict=True)).items():
        tally = Tally.of(store.cell(stored_key), manifest.method_keys_in(stored_key))
        for method, holding in tally.holdings([(0, manifest.most(stored_key))]).items():
            stored[method].cells[key] = holding
    return stored


def _describe(plan: Plan, method: str, finding: Finding) -> str:
    if is_excused(plan, method):
        return "not replayed, as it is declared not to be deterministic"
    replayed = counted(finding.checked + len(finding.mended), "replicate")
    if finding.unstable:
        return f"not reproducible: {describe(plan, finding.unstable[0])}"
    if count := len(finding.changed) + len(finding.mended):
        first = describe(plan, finding.changed[0]) if finding.changed else "a failure now succeeds"
        return f"{count:,} of {replayed} differ from what is stored: {first}"
    return f"all {replayed} equal what is stored" if finding.checked else "has no result to replay"
