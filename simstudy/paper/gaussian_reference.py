"""The one-sample recipe of the figures, with one permutation reference for all Gaussian cells.

Shuffling each column of Gaussian rows leaves independent Gaussian columns, and neither maximum
statistic depends on a column's mean or scale. So the pooled reference has one law for every
covariance of a given n and p, and drawing it again for each cell would only add noise and time.
"""

from functools import lru_cache

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.paper import recipes
from simstudy.paper.reference import Output, Reference


def one_sample(
    x: Floats,
    *,
    rng: np.random.Generator,
    prepared: Reference | None = None,
    reference: str = "pooled",
    draws: int = recipes.DRAWS,
    studentized: bool = True,
    seed: int = 0,
) -> dict[str, Output]:
    """Run `recipes.one_sample` on Gaussian rows. ``seed`` fixes the shared reference."""
    return recipes.one_sample(x, rng=rng, prepared=prepared, studentized=studentized)


def _prepare(
    generate: recipes.Generate,
    rng: np.random.Generator,
    reference: str,
    draws: int,
    studentized: bool,
    seed: int,
) -> Reference | None:
    return _shared(generate(rng).shape, reference, draws, studentized, seed)


@lru_cache
def _shared(
    shape: tuple[int, int], reference: str, draws: int, studentized: bool, seed: int
) -> Reference | None:
    return recipes.one_sample.prepare(  # type: ignore[attr-defined]
        generate=lambda rng: rng.standard_normal(shape),
        rng=np.random.default_rng([seed, *shape]),
        reference=reference,
        draws=draws,
        studentized=studentized,
    )


one_sample.prepare = _prepare  # type: ignore[attr-defined]
