"""Replicates made from a user's own data, with its real tails and correlations."""

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.generators.checks import (
    Generator,
    checked_by_trial,
    require_choice,
    require_count,
    require_number,
)
from simstudy.generators.noise import Array

if TYPE_CHECKING:
    from simstudy.datafiles import Table


def reads(prepare: Callable[..., Any], *files: str) -> Callable[[Generator], Generator]:
    """Declare how a generator reads its data once per cell, and which parameters are paths."""

    def attach(generator: Generator) -> Generator:
        vars(generator).update(prepare=prepare, files=files)
        return checked_by_trial()(generator)

    return attach


def matrix(
    file: str, p: int | None = None, column_seed: int = 0, drop: Sequence[str] = ()
) -> Array:
    return _columns(_table(file, drop=drop), p, column_seed, drop)


@reads(matrix, "file")
def resample_rows(
    rng: np.random.Generator,
    file: str,
    n: int | None = None,
    p: int | None = None,
    replace: bool = False,
    shuffled: float = 0,
    standardize: bool = False,
    column_seed: int = 0,
    drop: Sequence[str] = (),
    prepared: Array | None = None,
) -> Array:
    """Draw rows from a data file, and weaken the dependence between its columns at will.

    Parameters
    ----------
    file : str
        A table with observations in rows, in any format that ``simstudy test`` reads.
    n, p : int, optional
        Rows and columns to take; all by default. The columns are the same in every replicate.
    replace : bool
        Draw the rows with replacement.
    shuffled : float
        The share of columns, chosen afresh for each replicate, whose values are each shuffled
        on their own. At 1 the columns are independent and keep their real distributions.
    standardize : bool
        Centre and scale each column by its sample mean and standard deviation, and leave out
        any that is constant in the rows drawn.
    column_seed : int
        Chooses the ``p`` columns.
    drop : list of str
        Columns to leave out, such as labels and identifiers.
    prepared : optional
        The data, which a study reads once for each cell and passes here. Do not set it.
    """
    x = matrix(file, p, column_seed, drop) if prepared is None else prepared
    return _subsample(rng, x, n, replace, shuffled, standardize)


def labelled(
    file: str, group: str, p: int | None = None, column_seed: int = 0, drop: Sequence[str] = ()
) -> tuple[Array, int]:
    table = _table(file, str(group), drop=drop)
    column = table.find(str(group))
    notes: list[str] = []
    groups = list(table.groups(column, notes=notes).values())
    _show(notes)
    if len(groups) != 2:
        raise ValueError(f"{file}: column {group!r} must hold 2 labels, but has {len(groups)}")
    rows = table.take(groups[0] + groups[1]).without(columns=[column])
    return _columns(rows, p, column_seed, drop), len(groups[0])


@reads(labelled, "file")
def relabel(
    rng: np.random.Generator,
    file: str,
    group: str,
    p: int | None = None,
    as_response: bool = False,
    column_seed: int = 0,
    drop: Sequence[str] = (),
    prepared: tuple[Array, int] | None = None,
) -> tuple[Array, Array] | dict[str, Any]:
    """Split a data file's rows at random into two groups, so that the null hypothesis holds.

    Parameters
    ----------
    file, p, column_seed, drop
        As in `resample_rows`.
    group : str
        The column whose two labels give the groups' sizes. Rows with no label are left out.
    as_response : bool
        Return the arguments of a binomial ``glm_score`` in place of two samples.
    prepared : optional
        The data, which a study reads once for each cell and passes here. Do not set it.
    """
    require_choice("as_response", as_response, (False, True))
    x, n_first = prepared or labelled(file, group, p, column_seed, drop)
    second = rng.permutation(len(x)) >= n_first
    if as_response:
        return {"y": second.astype(float), "x": x.copy(), "family": "binomial"}
    return x[~second], x[second]


def gene_sets(file: str, sets: str, min_size: int = 50) -> tuple[Array, list[list[int]]]:
    """Return the matrix of the genes in use, and each large enough set's columns in it."""
    from simstudy.datafiles import read_gmt

    require_count("min_size", min_size, 2)
    table = _table(file)
    listed, notes = read_gmt(sets, known=[*table.names, *(row.name for row in table.rows)])
    _show(notes)
    genes = {gene for one in listed for gene in one.members}
    if len(genes & {row.name for row in table.rows}) > len(genes & set(table.names)):
        table = table.transposed()
    positions = {gene: table.index.positions(gene) for gene in genes}
    found = [sorted({j for gene in one.members for j in positions[gene]}) for one in listed]
    large = [columns for columns in found if len(columns) >= min_size]
    if not large:
        raise ValueError(
            f"no set of {sets} has min_size={min_size} genes in {file}: "
            f"the most that one has there is {max(map(len, found))}"
        )
    used = np.unique(np.concatenate(large))
    matrix = table.take(columns=used.tolist()).matrix()
    return matrix, [np.searchsorted(used, columns).tolist() for columns in large]


@reads(gene_sets, "file", "sets")
def shuffled_gene_set(
    rng: np.random.Generator,
    file: str,
    sets: str,
    shuffled: float = 0,
    n: int | None = None,
    min_size: int = 50,
    standardize: bool = True,
    prepared: tuple[Array, list[list[int]]] | None = None,
) -> Array:
    """Pick a gene set at random, subsample the subjects, and shuffle a share of its genes.

    A test's rejection rate is then the share of the sets that it is expected to find.

    Parameters
    ----------
    file : str
        An expression matrix with named genes, in its columns or in its rows.
    sets : str
        A GMT file.
    min_size : int
        Sets with fewer genes in the matrix are left out.
    shuffled, n, standardize
        As in `resample_rows`.
    prepared : optional
        The data, which a study reads once for each cell and passes here. Do not set it.
    """
    x, members = prepared or gene_sets(file, sets, min_size)
    columns = members[rng.integers(len(members))]
    return _subsample(rng, x[:, columns], n, False, shuffled, standardize)


def _subsample(
    rng: np.random.Generator,
    x: Array,
    n: int | None,
    replace: bool,
    shuffled: float,
    standardize: bool,
) -> Array:
    rows, p = x.shape
    n = rows if n is None else n
    require_choice("replace", replace, (False, True))
    require_choice("standardize", standardize, (False, True))
    require_count("n", n, 2, np.inf if replace else rows)
    require_number("shuffled", shuffled, 0, 1)
    sample = x[rng.choice(rows, n, replace=replace)]
    chosen = rng.choice(p, round(shuffled * p), replace=False)
    sample[:, chosen] = rng.permuted(sample[:, chosen], axis=0)
    if not standardize:
        return sample
    # A gene at its detection limit in every subject drawn has no correlation to test.
    sample = sample[:, np.ptp(sample, axis=0) > 0]
    return (sample - sample.mean(axis=0)) / sample.std(axis=0, ddof=1)


def _columns(table: "Table", p: int | None, column_seed: int, drop: Sequence[str]) -> Array:
    present = (n for n in _names(drop) if table.index.positions(n) or not table.has_set_aside(n))
    x = table.without(columns=map(table.find, present)).matrix()
    if p is None:
        return x
    require_count("p", p, 1, x.shape[1])
    require_count("column_seed", column_seed, 0)
    return x[:, np.sort(np.random.default_rng(column_seed).permutation(x.shape[1])[:p])]


def _names(drop: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(str, drop if isinstance(drop, list | tuple) else [drop]))


def _table(file: str, *keep: str, drop: Sequence[str] = ()) -> "Table":
    path = Path(file)
    version = (path.resolve(), path.stat().st_mtime_ns) if path.exists() else None
    return _read(path, version, keep, _names(drop))


@lru_cache(maxsize=1)
def _read(path: Path, version: object, keep: tuple[str, ...], drop: tuple[str, ...]) -> "Table":
    # Importing pandas would slow down every study that reads no file.
    from simstudy.datafiles import read_table

    table = read_table(path, keep=keep, drop=drop)
    _show(table.notes)
    return table


def _show(notes: Sequence[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=2)
