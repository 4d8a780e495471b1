"""The one-sample recipe of the figures, with one permutation reference for all Gaussian cells.

Neither maximum statistic depends on a column's mean or scale, so the variances may differ too.
"""

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.paper import recipes
from simstudy.paper.reference import Output, Reference, of_gaussians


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
    own = recipes.one_sample.prepare  # type: ignore[attr-defined]
    return of_gaussians(own, generate(rng).shape, seed, reference, draws, studentized)


one_sample.prepare = _prepare  # type: ignore[attr-defined]
