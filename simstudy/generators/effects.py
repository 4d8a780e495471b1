"""Where the departures from a null hypothesis sit."""

import math

import numpy as np

from simstudy.generators.checks import require_choice, require_number
from simstudy.generators.noise import Array


def sparse_signal(
    rng: np.random.Generator,
    size: int,
    sparsity: float,
    signal: float,
    name: str = "signal",
    signs: str = "positive",
) -> Array:
    """Return a vector with ⌊size · sparsity⌋ entries, placed at random, equal to ``signal``.

    With ``signs="mixed"``, each is ``signal`` or its negative, with equal probability.
    """
    require_choice("signs", signs, ("positive", "mixed"))
    require_number("sparsity", sparsity, 0, 1)
    require_number(name, signal)
    # 100 * 0.29 is 28.999999999999996.
    count = math.floor(round(size * sparsity, 9))
    if signal and sparsity and not count:
        raise ValueError(
            f"sparsity {sparsity:g} gives {name} to none of the {size} positions: "
            f"use at least 1/{size}, or 0 for the null hypothesis"
        )
    vector = np.zeros(size)
    vector[rng.choice(size, count, replace=False)] = signal
    return vector * rng.choice([-1.0, 1.0], size) if signs == "mixed" else vector
