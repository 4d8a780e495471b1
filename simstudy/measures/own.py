"""A measure of the user's own: a function of a table of replicates, with a bootstrap error."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from simstudy.contract.outputs.labels import code_of
from simstudy.contract.outputs.result import LABEL, TRUTH
from simstudy.errors import InputError
from simstudy.measures.moments import Counts, Estimate
from simstudy.measures.outputs import WALD
from simstudy.measures.sample import Chunk, Sample

RESAMPLES = 200
OwnMeasure = Callable[[pd.DataFrame], float]


def compute_own(function: OwnMeasure, sample: Sample, parameters: Mapping[str, Any]) -> Estimate:
    """Apply a function to the valid replicates of the sample's one output, and to resamples.

    A simulated truth is drawn anew, from its error, for each resample.
    """
    parts, counts = [], np.zeros(len(Counts._fields), dtype=int)
    for chunk in sample.chunks():
        failed, valid = chunk.failed[0], chunk.computed[0] & ~chunk.failed[0]
        used = valid & chunk.is_kept[0]
        counts[:4] += [m.sum() for m in (used, failed, valid & ~used, used & chunk.warned[0])]
        parts.append(_table(chunk)[used])
    sample.release()
    frame = pd.concat(parts, ignore_index=True)
    frame = frame.assign(**{name: v for name, v in parameters.items() if name not in frame})
    if frame.empty:
        return Estimate(np.array(np.nan), np.array(np.nan), Counts(*counts))
    value = _number(function, frame.copy())
    rng, n = np.random.default_rng(int(code_of(sample.cell.key))), len(frame)
    noise = sample.noises[0] if sample.noises else None
    shifts = rng.standard_normal(RESAMPLES)
    shifts = (shifts - shifts.mean()) / shifts.std(ddof=1)
    values = []
    for shift in shifts if n > 1 else ():
        resample = frame.take(rng.integers(n, size=n)).reset_index(drop=True)
        if noise:
            resample[TRUTH] += shift * np.linalg.norm(noise.parts)
        values.append(_number(function, resample))
    with np.errstate(all="ignore"):
        mcse = np.std(values, ddof=1) if values else np.nan
    return Estimate(np.array(value), np.array(mcse), Counts(*counts))


def _table(chunk: Chunk) -> pd.DataFrame:
    (output,), (truth,) = chunk.sample.outputs, chunk.sample.truths
    names = [*output.fields, *(name for name in WALD if output.gives(name)), *output.metrics]
    columns: dict[str, Any] = {"replicate": np.arange(chunk.start, chunk.stop)}
    columns |= {name: chunk.metric(name)[0] for name in dict.fromkeys(names)}
    for name, texts in output.texts.items():
        labels = pd.Series(chunk[LABEL + name][0]).map({code_of(text): text for text in texts})
        columns[name + "_" * (name in columns)] = pd.Categorical(labels, texts)
    if truth is not None or output.has_generators_truth:
        if TRUTH in columns:
            columns[f"{TRUTH}_"] = columns[TRUTH]
        columns[TRUTH] = chunk.truth[0]
    return pd.DataFrame(columns)


def _number(function: OwnMeasure, frame: pd.DataFrame) -> float:
    value: Any = function(frame)
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real):
        raise InputError(f"a measure returns one number, and this returned {type(value).__name__}")
    return float(value)
