"""The columns with a part of their own, as the arguments that the tests take."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.datafiles import Table, read_table
from simstudy.datafiles.advice import list_option, option
from simstudy.datafiles.identifiers import is_whole
from simstudy.datatest.clean import POOLING, describe_groups, find_levels
from simstudy.datatest.selection import Selection
from simstudy.errors import InputError
from simstudy.wording import counted, quoted

_MOST_CODES = 12


def split(table: Table, name: str, selection: Selection, notes: list[str]) -> dict[str, list[int]]:
    """The rows of each group of a column: in the order of ``--levels``, or of the file."""
    levels, problem = selection.levels, selection.problem
    # With `levels`, the spellings were noted when the other rows were left out.
    groups = table.groups(table.find(name), levels, None if levels else notes)
    where = f"{table.path}, column {name!r}"
    if levels:
        groups = {label: groups[label] for label in find_levels(groups, levels, where)}
    count = 1 if problem.endswith("1samp") else 2
    if len(groups) > count and problem != "mean_ksamp":
        remedy = f"choose with --levels {'A' if count == 1 else 'A,B'}"
        if problem == "cov_1samp":
            remedy += f". {POOLING}"
        elif problem == "mean_1samp":
            remedy += f", or use all with {list_option('--drop', [name])} in place of --group"
        elif problem == "mean_2samp" and not selection.paired:
            remedy += ", or compare them all with mean_ksamp in place of mean_2samp"
        elif problem == "glm_score":
            remedy += f", or compare them all with mean_ksamp {option('--group', name)}"
            remedy += " in place of glm_score, --response and --family"
        raise InputError(
            f"{where} has {len(groups)} groups where the test takes {count}: "
            f"{describe_groups(table, groups)}. Correct the labels, or {remedy}."
        )
    if len(groups) < count:
        raise InputError(f"{where}: the test needs two groups, and has {quoted(list(groups))}.")
    return groups


def regression(table: Table, selection: Selection, notes: list[str]) -> dict[str, Any]:
    """The response, covariates and family of `glm_score`."""
    assert selection.response is not None
    return {
        "covariates": covariates(table, selection, notes),
        "y": _response(table, selection.response, selection, notes),
        "family": selection.family or "gaussian",
    }


def covariates(table: Table, selection: Selection, notes: list[str]) -> np.ndarray | None:
    """The covariates as columns of numbers, or None if there are none."""
    columns = [_covariate(table, name, notes) for name in selection.covariates]
    return np.column_stack(columns) if columns else None


def counts(table: Table, selection: Selection) -> dict[str, Any]:
    """The successes and trials of `proportions_ksamp`."""
    pair = table.take(columns=map(table.find, selection.counts))
    values = pair.matrix()
    impossible = (values % 1 > 0) | (values < [0, 1])
    impossible[:, 0] |= values[:, 0] > values[:, 1]
    if impossible.any():
        raise InputError(
            f"{pair.locate(impossible, 'impossible count')}. Counts are whole numbers, with at "
            "least one trial and no more successes than trials."
        )
    return {"successes": values[:, 0], "trials": values[:, 1]}


def null_means(popmean: str, names: tuple[str, ...], notes: list[str]) -> np.ndarray:
    """A mean for each of the named columns, from one number or from a file of named numbers."""
    try:
        number = float(popmean)
    except ValueError:
        number = math.nan
    if math.isfinite(number):
        return np.full(len(names), number)
    if not Path(popmean).exists():
        raise InputError(f"--popmean {popmean!r} is neither a finite number nor a file.")
    table = read_table(popmean, keep=names)
    notes += table.notes
    table = table.transposed() if len(table.rows) > 1 else table
    if len(table.rows) > 1:
        raise InputError(f"--popmean: {popmean} must hold one named row or column of numbers.")
    return table.take(columns=map(table.find, names)).matrix()[0]


def _response(table: Table, name: str, selection: Selection, notes: list[str]) -> np.ndarray:
    column = table.take(columns=[table.find(name)])
    values = column.values[:, 0]
    is_binary = bool(np.isin(values, (0, 1)).all())
    if selection.family == "binomial" and (selection.levels or not is_binary):
        groups = split(table, name, selection, notes)
        zero, one = groups if selection.levels else sorted(groups, key=str.casefold)
        notes.append(f"The response is 1 for {one!r} and 0 for {zero!r}.")
        return np.isin(np.arange(len(values)), groups[one]).astype(float)
    if column.is_text.any():
        raise InputError(
            f"{column.locate(column.is_text, 'non-numeric response')}. "
            "For a response with two labels, add --family binomial; --na marks text as missing."
        )
    if selection.family == "poisson" and (bad := (values < 0) | (values % 1 > 0)).any():
        raise InputError(
            f"{column.locate(bad[:, None], 'impossible count')}. "
            "--family poisson needs whole numbers from 0 up."
        )
    if is_binary and selection.family is None:
        notes.append("The response is all 0 and 1: for a logistic model, add --family binomial.")
    return values


def _covariate(table: Table, name: str, notes: list[str]) -> np.ndarray:
    """A numeric covariate as it is, and one of labels as an indicator for each but the first."""
    column = table.take(columns=[table.find(name)])
    if not column.is_text.any():
        distinct = np.unique(column.values)
        if is_whole(distinct) and 2 < len(distinct) <= min(_MOST_CODES, len(column.rows) / 2):
            notes.append(
                f"The covariate {name!r} is taken as linear. If its {len(distinct)} values are "
                "codes, as of batches, write them as labels such as 'b1'."
            )
        return column.values
    if not column.is_text.all():
        raise InputError(
            f"{column.locate(column.is_text, 'non-numeric value')}. "
            "A covariate is all numbers or all labels; --na marks text as missing."
        )
    groups = column.groups(0, (), notes)
    notes.append(
        f"The covariate {name!r} is a factor with {counted(len(groups), 'level')}: "
        f"{quoted(list(groups))}."
    )
    indicators = np.zeros((len(column.rows), len(groups)))
    for level, rows in enumerate(groups.values()):
        indicators[rows, level] = 1
    return indicators[:, 1:]
