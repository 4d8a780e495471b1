"""Every option of a public function or method is in its docstring."""

import inspect
import re
from dataclasses import fields

import pytest

import simstudy
from simstudy import config, generators, methods, report
from simstudy.contract.outputs.result import FIELDS, TRUTH
from simstudy.measures import aims
from simstudy.measures.catalogue import MEASURES
from simstudy.methods import power
from simstudy.report.options import PLOTS, Options
from simstudy.report.results import FORMATS

REPORT_KEYS = {*aims.KEYS, *(field.name for field in fields(Options))} - {"measure_axis"}
ACCEPTED = {"options": REPORT_KEYS, "fields": {*FIELDS, TRUTH}, "chosen": set()}
"""The keywords that each ``**`` parameter takes. Those of ``chosen`` are a study's own names."""


def public():
    """Yield the public functions, the classes that users make, and the public classes' methods."""
    yield from (config.load_study, simstudy.Results, power.Design)
    for module in (simstudy, report, generators, methods, power):
        own = [name for name in vars(module) if not name.startswith("_")]
        for value in (getattr(module, name) for name in getattr(module, "__all__", own)):
            if module is power and getattr(value, "__module__", None) != power.__name__:
                continue
            if inspect.isclass(value):
                members = inspect.getmembers(value, inspect.isfunction)
                yield from (member for name, member in members if not name.startswith("_"))
            elif callable(value):
                yield value


def entries(function):
    """The names that head an entry of a numpydoc section, other than the sections on results."""
    text = re.sub(r"(?s)(Returns|Raises)\n-+\n.*?(?=\n[\w ]+\n---|\Z)", "", doc_of(function))
    heads = re.findall(r"(?m)^([\w*]+(?:, [\w*]+)*)(?: : .*|\n    .*)", text)
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


def quoted(function):
    return set(re.findall(r"``(\w+)", doc_of(function)))


def doc_of(function):
    return inspect.getdoc(function) or ""


def undocumented(function):
    """Its options, and the keywords of any ``**`` parameter, that its docstring does not name."""
    options = set()
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            options |= {name, *ACCEPTED.get(name, ())}
        elif parameter.kind is parameter.KEYWORD_ONLY or parameter.default is not parameter.empty:
            options.add(name)
    has_section = "Parameters\n---" in doc_of(function)
    named = entries(function) | (set() if has_section else quoted(function))
    return options - named - (quoted(function) & ACCEPTED["fields"] if "fields" in named else set())


@pytest.mark.parametrize("function", dict.fromkeys(public()), ids=lambda f: f.__qualname__)
def test_every_option_is_documented(function):
    assert undocumented(function) == set()


def test_a_missing_option_is_noticed():
    def function(x, depth=1, *, width, **options):
        """Do nothing with ``width``.

        Parameters
        ----------
        depth : int

        Returns
        -------
        width : int
        """

    assert undocumented(function) == {"width", "options", *REPORT_KEYS}


def test_no_report_key_is_documented_that_is_not_taken():
    assert entries(simstudy.Results.page) == {"options", *REPORT_KEYS}


def test_every_format_and_plot_is_named():
    assert all(f'"{name}"' in doc_of(simstudy.Results.table) for name in FORMATS)
    assert PLOTS.keys() - MEASURES.keys() <= quoted(simstudy.Results.plot)
