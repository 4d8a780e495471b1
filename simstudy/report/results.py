"""Results as users get them, able to show themselves."""

import re
import warnings
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from simstudy.config.suggest import unknown
from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.own import OwnMeasure
from simstudy.report import exports, formats, page
from simstudy.report.audit import audit_of
from simstudy.report.own_measure import own_measure
from simstudy.report.table import UNFINISHED
from simstudy.report.tabulate import tabulate
from simstudy.report.truth_notes import cautions_of_truth
from simstudy.report.view import View
from simstudy.summarise import results as stored
from simstudy.summarise.reading import cautions, describe_reading, doubts_of_truth
from simstudy.wording import say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (*formats.WRITERS, "tidy")


class Results(stored.Results):
    """The results in a folder, with their measures, tables and plots.

    Keyword arguments of these methods replace keys of the study's ``report:`` block.
    """

    def measure(self, name: str | OwnMeasure = "rejection_rate", **options: Any) -> xr.Dataset:
        """Compute a measure from the stored replicates.

        Parameters
        ----------
        name
            One of `simstudy.measures.catalogue.MEASURES`, such as ``rejection_rate``, ``bias``
            or ``coverage``. ``mean``, ``sd``, ``share`` and the like are of the field or metric
            that ``metric`` names, and ``paired_difference`` of the measure that ``of`` names.
            A function is a measure of your own: it gets a DataFrame of the valid replicates of one
            cell and test, and returns a number, whose error comes from 200 seeded resamples.

        Returns
        -------
        xarray.Dataset
            The variable ``name``, its ``mcse``, and counts of replicates: ``n_valid``, those left
            out (``n_failed``, ``n_missing``, ``n_dropped``), and of the valid ones ``n_warned``
            and ``n_wild``. With a computed truth, ``truth_mcse`` is its part of ``mcse``.

        Examples
        --------
        >>> results.measure("adjusted_power", null_cell={"delta": 0}, alpha=0.01)  # doctest: +SKIP
        >>> results.measure("quantile", metric="fdp", q=0.9)  # doctest: +SKIP
        """
        view = View(self, options)
        if callable(name):
            view.refuse_idle([Request("a measure of your own")])
            measure, has_truth = own_measure(view, name), True
        else:
            request, *others = view.requests(name)
            if others:
                choices = ", ".join(dict.fromkeys(str(r.metric) for r in (request, *others)))
                raise InputError(
                    f"{name} takes one metric, and one q if any; choose from {choices}"
                )
            view.refuse_idle([request])
            measure, has_truth = view.measure(request), "truth" in request.needs
        self._warn_if_unfinished()
        for doubt in doubts_of_truth(view.targets) if has_truth else ():
            warnings.warn(doubt, stacklevel=2)
        for parameter in view.options.where:
            (axis,) = measure[parameter].dims
            is_chosen = view.is_chosen(parameter, measure[parameter].to_series())
            measure = measure.isel({axis: is_chosen.to_numpy()})
        return measure

    def summary(self, **options: Any) -> pd.DataFrame:
        """Give the declared measures, or else all that apply, as a tidy table.

        Returns
        -------
        pandas.DataFrame
            The parameters, ``test``, ``measure``, ``value``, ``mcse`` and the counts of `measure`.
            ``alpha``, ``metric``, ``q`` and ``of`` are there if any measure depends on them.
        """
        view = View(self, options)
        for doubt in doubts_of_truth(view.targets):
            warnings.warn(doubt, stacklevel=2)
        self._warn_if_unfinished()
        return exports.long_table(view)

    def audit(
        self,
        published: "str | PathLike[str] | pd.DataFrame",
        *,
        measure: str | None = None,
        replicates: int | None = None,
        digits: int | None = None,
        percent: bool = False,
        layout: dict[str, Any] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Compare the results with a published table, allowing for error and for rounding.

        Parameters
        ----------
        published : path or pandas.DataFrame
            A table in any layout, which is found by matching the study's names and values, and
            the ``labels`` that are given for them. Columns may also give ``alpha``, ``level``,
            ``replicates``, ``mcse``, ``digits``, and for a suspected error ``cause`` and
            ``variant``.
        measure, replicates, digits
            For rows that give none: by default the rejection rate, 1,000, and the decimals written.
        percent : bool
            Whether its rates and shares are in percent.
        layout : dict
            Fields of `simstudy.datafiles.Layout` that the file leaves open, such as ``sheet``.

        Returns
        -------
        pandas.DataFrame
            Its rows, with ``reproduced``, ``z`` and ``verdict``. One that matches no cell has the
            verdict ``not run``, and is named in a warning.
        """
        defaults = {"measure": measure, "replicates": replicates, "digits": digits}
        return audit_of(View(self, options), published, defaults, percent, layout or {}).cells

    def table(self, format: str = "text", **options: Any) -> str:
        """Write each measure as ``text``, ``md`` or ``tex``, or all as wide ``csv`` or ``tidy``."""
        if format not in FORMATS:
            raise InputError(unknown("format", format, FORMATS))
        if format == "tidy":
            return formats.tidy_csv(self.summary(**options))
        view = View(self, options)
        if format == "csv":
            for doubt in cautions(view.targets):
                warnings.warn(doubt, stacklevel=2)
            self._warn_if_unfinished()
            return formats.tidy_csv(exports.wide_table(view))
        view.refuse_idle(requests := view.measures())
        view.compute(requests)
        return "\n".join(formats.WRITERS[format](tabulate(view, request)) for request in requests)

    def plot(self, kind: str | None = None, **options: Any) -> "Figure":
        """Draw a plot of the report, or the curves of a measure: by default the first."""
        from simstudy.report.study_plots import draw

        return draw(View(self, options), kind)

    def save_plots(self, folder: str | PathLike[str], **options: Any) -> list[Path]:
        """Save each of the report's plots as PDF and PNG, and return the files."""
        from simstudy.report import study_plots, style

        paths = []
        for name, figure, _ in study_plots.figures(View(self, options)):
            if isinstance(figure, str):
                warnings.warn(figure, stacklevel=2)
            else:
                paths += style.save(figure, Path(folder) / re.sub(r"[^\w.-]", "_", name))
        return paths

    def page(self, **options: Any) -> str:
        """Write the whole report as one HTML page that needs no other file."""
        return page.study_page(View(self, options))

    def say_how_read(self) -> None:
        """Say what each method's outputs were taken for, and warn of any that look misread."""
        if reading := describe_reading(self.outputs):
            say(reading)
        view = View(self)
        for caution in (*cautions(view.targets), *cautions_of_truth(view)):
            warnings.warn(caution, stacklevel=3)

    def _warn_if_unfinished(self) -> None:
        if not self.complete:
            warnings.warn(f"{self.name}: {UNFINISHED}", stacklevel=3)

    def _repr_html_(self) -> str:
        return page.notebook_summary(View(self))
