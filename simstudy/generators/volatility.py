"""Columns that are uncorrelated but large together, as the returns of a sector's stocks are."""

import numpy as np

from simstudy.generators.checks import checked_by_trial, require_count, require_number
from simstudy.generators.noise import Array
from simstudy.generators.nulls import Group, Law


@checked_by_trial("n")
def volatile_sectors(
    rng: np.random.Generator, n: int, p: int, sectors: int = 5, spread: float = 0.5
) -> Array:
    """Draw uncorrelated columns with mean 0 and variance 1, whose sectors share a random scale.

    Parameters
    ----------
    n, p : int
        Rows and columns.
    sectors : int
        The columns fall into this many runs of nearly equal length.
    spread : float
        In each row, a sector's Gaussian values are multiplied by one log-normal factor, whose
        logarithm has this standard deviation.
    """
    require_count("p", p)
    require_count("sectors", sectors, 1, p)
    require_number("spread", spread, 0)
    return Group(n, Law("gaussian"), strength=spread, sectors=sectors).sample(rng, p)
