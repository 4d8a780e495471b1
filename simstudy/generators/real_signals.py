"""Two samples from a user's own data that differ in their means."""

from collections.abc import Sequence

import numpy as np

from simstudy.generators.checks import require_choice, require_count
from simstudy.generators.effects import sparse_signal
from simstudy.generators.noise import Array
from simstudy.generators.real_data import labelled, reads


def _all_columns(file: str, group: str, drop: Sequence[str] = ()) -> tuple[Array, int]:
    return labelled(file, group, drop=drop)


@reads(_all_columns, "file")
def resample_groups(
    rng: np.random.Generator,
    file: str,
    group: str,
    n_x: int,
    n_y: int,
    p: int,
    labels: str = "real",
    sparsity: float = 0,
    signal: float = 0,
    signs: str = "positive",
    drop: Sequence[str] = (),
    prepared: tuple[Array, int] | None = None,
) -> tuple[Array, Array]:
    """Draw two samples from a data file's groups, with their real difference or an added one.

    Parameters
    ----------
    file, group, drop
        As in `relabel`.
    n_x, n_y, p : int
        Rows of each sample, and columns. All are drawn afresh for each replicate.
    labels : {"real", "random"}
        Draw each sample from its own group, or both from all rows.
    sparsity, signal, signs
        Added to the first sample as in `one_sample`, in each column's standard deviations.
    prepared : optional
        The data, which a study reads once for each cell and passes here. Do not set it.
    """
    require_choice("labels", labels, ("real", "random"))
    data, n_first = prepared or _all_columns(file, group, drop)
    require_count("p", p, 1, data.shape[1])
    require_count("n_x", n_x, 1, n_first if labels == "real" else len(data) - 1)
    require_count("n_y", n_y, 1, len(data) - (n_first if labels == "real" else n_x))
    data = data[:, rng.choice(data.shape[1], p, replace=False)]
    if labels == "random":
        data, n_first = rng.permutation(data), n_x
    x = rng.choice(data[:n_first], n_x, replace=False)
    y = rng.choice(data[n_first:], n_y, replace=False)
    return x + data.std(axis=0, ddof=1) * sparse_signal(rng, p, sparsity, signal, signs=signs), y
