"""Describe the keys of the ``report:`` block once, for every method that takes them as keywords."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])

_KEYS = """
Other Parameters
----------------
**options
    Keys of the study's ``report:`` block, which they replace for this call. A *parameter* is an
    axis, a parameter of a linked axis, or an option that a method varies. The keys from
    ``caption`` on change only how tables, plots and pages look.
measures : str or list
    The measures, such as ``"bias"``: by default those that fit the study.
metric, q, of
    The field or metric of ``mean``, ``sd``, ``share`` and the like; the level of ``quantile``;
    the measure of which ``paired_difference`` is taken.
alpha : float or list of float
    The levels of tests, by default the study's.
level : float or list of float
    The levels of intervals, by default 0.95.
truth : float, str or dict
    What estimates aim at: a number, an expression of the parameters, or one for each term.
null_cell : dict or "all"
    Where the null hypothesis holds, such as ``{"delta": 0}``.
baseline : str or dict
    The test, or the cell, with which the others are compared.
keep : str, list or dict
    Use only the replicates in which these metrics are true, or lie in a range ``[low, high]``.
tests : list of str
    The tests to show, in order. A method's label stands for all its outputs.
where : dict
    The values of parameters to show, such as ``{"n": [10, 40]}``.
over : list of str
    The parameters to average over.
caption : str
    Opens each table's caption.
labels : dict
    Display names for parameters, tests and values, such as ``{"rho": "ρ"}``.
rows, columns : list of str
    A table's layout, outermost first: parameters, ``test``, ``measure``, ``alpha``, ``level``
    and ``label``. Those left out are placed for you.
percent : bool
    Whether rates and shares are in percent. By default they are not.
digits : int
    The number of decimals, from 0 to 12.
errors : bool
    Whether Monte Carlo errors are shown in brackets, as they are by default.
plots : list of str
    The plots of the report, each as `plot` names it: by default those that apply.
x : str
    The parameter on the horizontal axis, or ``"seconds"`` for the time of a call.
panels : list of str
    The parameters that split a plot into panels.
log_x : bool
    Whether the horizontal axis is logarithmic.
highlight : list of str
    The tests to draw in bold black.
explore : bool
    Whether the page has a plot to explore. By default only a large study's does.
"""


def takes_report_keys(method: Method) -> Method:
    """Add the block's keys to the docstring of a method that takes them as ``**options``."""
    method.__doc__ = f"{inspect.cleandoc(method.__doc__ or '')}\n{_KEYS}"
    return method
