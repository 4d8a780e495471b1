"""Results as users get them, able to show themselves."""

import re
import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from simstudy.config.suggest import unknown
from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.own import OwnMeasure
from simstudy.platforms import file_names
from simstudy.report import exports, formats, page
from simstudy.report.audit import audit_of
from simstudy.report.dependence import sharing
from simstudy.report.factors import effects_table
from simstudy.report.keywords import takes_report_keys
from simstudy.report.margins import as_shown
from simstudy.report.own_measure import own_measure
from simstudy.report.ranking import ranking_table
from simstudy.report.table import UNFINISHED
from simstudy.report.tabulate import tables
from simstudy.report.truth_notes import cautions_of_truth
from simstudy.report.view import View
from simstudy.summarise import results as stored
from simstudy.summarise.reading import Doubt, cautions, describe_reading, doubts_of_truth
from simstudy.wording import say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (*formats.WRITERS, "tidy")


class Results(stored.Results):
    """The results in a folder, with their measures, tables and plots.

    `simstudy.run` and `simstudy.open_results` return one. Keyword arguments of its methods replace
    keys of the study's ``report:`` block.

    Parameters
    ----------
    path : str or path
        The folder of a run, or one that holds only its ``cube.zarr``.
    """

    @takes_report_keys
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
            With ``over``, it is the mean over those parameters, the counts are sums, and
            ``n_cells`` and ``n_cells_absent`` count the cells with and without a value.

        Examples
        --------
        >>> results.measure("adjusted_power", null_cell={"delta": 0}, alpha=0.01)  # doctest: +SKIP
        >>> results.measure("quantile", metric="fdp", q=0.9)  # doctest: +SKIP
        >>> results.measure("coverage", over=["law", "mu"])  # doctest: +SKIP
        """
        view = as_shown(View(self, options))
        if callable(name):
            view.refuse_idle([Request("a measure of your own")])
            measure, has_truth = own_measure(view.of_cells, name), True
        else:
            request = _one_request(view, name)
            measure, has_truth = view.measure(request), "truth" in request.needs
        self._warn(doubts_of_truth(view.targets) if has_truth else ())
        for parameter in view.options.where:
            (axis,) = measure[parameter].dims
            is_chosen = view.is_chosen(parameter, measure[parameter].to_series())
            measure = measure.isel({axis: is_chosen.to_numpy()})
        return measure

    @takes_report_keys
    def effects(self, name: str = "rejection_rate", **options: Any) -> pd.DataFrame:
        """Tell how much of a measure's variation between cells each factor accounts for.

        Parameters
        ----------
        name : str
            The measure, as for `measure`. ``over`` does not apply.

        Returns
        -------
        pandas.DataFrame
            ``test``, ``factor`` (an axis, a pair such as ``n × k``, or ``the rest``), its ``share``
            net of Monte Carlo noise, and ``mcse``. ``total_share`` and ``total_mcse`` are of an
            axis together with all its interactions. Shares are NaN for a test whose cells differ
            by no more than noise, and for a factor that excluded cells tie wholly to others.
        """
        view, request = self._of_cells("effects", name, options)
        self._warn(doubts_of_truth(view.targets) if "truth" in request.needs else ())
        return effects_table(view, request)

    @takes_report_keys
    def ranking(
        self, name: str = "rejection_rate", *, best: str | float | None = None, **options: Any
    ) -> pd.DataFrame:
        """Rank the tests in each cell by a measure, and sum up over the cells.

        Parameters
        ----------
        name : str
            The measure, as for `measure`. ``over`` does not apply.
        best : "low", "high" or float, optional
            The ideal. By default it is the measure's own, such as 0 for bias and the level for
            coverage. Rejection rates need ``null_cell``: away from it they are ranked as power,
            with a test last wherever it does not hold its size.

        Returns
        -------
        pandas.DataFrame
            ``test``, ``mean_rank``, ``share_best`` (of the cells in which it is best, or tied
            within Monte Carlo error), its ``worst`` value, each with an error, and ``where`` that
            is. Ranks are among the tests of one term, in the ``n_cells`` that have them all.
        """
        view, request = self._of_cells("ranking", name, options)
        self._warn(doubts_of_truth(view.targets) if "truth" in request.needs else ())
        return ranking_table(view, request, best)

    def _of_cells(self, what: str, name: str, options: dict[str, Any]) -> tuple[View, Request]:
        if options.get("over"):
            raise InputError(f"over has no effect on {what}; `where` chooses the cells")
        if callable(name):
            raise InputError(f"{what} takes the name of a measure, and not a function")
        view = View(self, options)
        request = _one_request(view, name)
        is_split = what == "ranking" or sharing(view, request)
        view.compute([request], [request] if is_split and self.has_replicates else [])
        return view, request

    @takes_report_keys
    def summary(self, **options: Any) -> pd.DataFrame:
        """Give the declared measures, or else all that apply, as a tidy table.

        Returns
        -------
        pandas.DataFrame
            The parameters, ``test``, ``measure``, ``value``, ``mcse`` and the counts of `measure`.
            ``alpha``, ``metric``, ``q`` and ``of`` are there if any measure depends on them.
        """
        view = as_shown(View(self, options))
        self._warn(doubts_of_truth(view.targets))
        return exports.long_table(view)

    @takes_report_keys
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

    @takes_report_keys
    def table(self, format: str = "text", **options: Any) -> str:
        """Write the measures as tables, with their Monte Carlo errors.

        Parameters
        ----------
        format : {"text", "md", "tex", "csv", "tidy"}
            The first three give a table for each measure. The others are CSV at full precision:
            "csv" has a column for each measure, and "tidy" a line, as in `summary`.
        """
        if format not in FORMATS:
            raise InputError(unknown("format", format, FORMATS))
        if format == "tidy":
            return formats.tidy_csv(self.summary(**options))
        view = as_shown(View(self, options))
        if format == "csv":
            self._warn(cautions(view.targets))
            return formats.tidy_csv(exports.wide_table(view))
        view.refuse_idle(requests := view.measures())
        view.compute(requests)
        made = tables(view, requests)
        if format != "text":
            for advice in dict.fromkeys(text for table in made for text in table.advice):
                warnings.warn(advice, stacklevel=2)
        return "\n".join(map(formats.WRITERS[format], made))

    @takes_report_keys
    def plot(self, kind: str | None = None, **options: Any) -> "Figure":
        """Draw one plot, as a Matplotlib figure.

        Parameters
        ----------
        kind : str, optional
            ``power``, ``size``, ``qq``, ``correlation``, ``zip``, ``estimates``, ``lollipop`` or
            ``nested_loop``, or another measure's name for its curves. By default it is the power,
            or in a study with no tests the first measure.
        """
        from simstudy.report.study_plots import draw

        return draw(as_shown(View(self, options)), kind)

    @takes_report_keys
    def save_plots(self, folder: str | PathLike[str], **options: Any) -> list[Path]:
        """Save each of the report's plots in ``folder`` as PDF and PNG, and return the files."""
        from simstudy.report import study_plots, style

        paths: list[Path] = []
        for name, figure, _ in study_plots.figures(as_shown(View(self, options))):
            if isinstance(figure, str):
                warnings.warn(figure, stacklevel=2)
            else:
                plain = re.sub(r"[^\w.-]", "_", name)
                (stem,) = file_names([plain], taken=[path.stem for path in paths]).values()
                paths += style.save(figure, Path(folder) / stem)
        return paths

    @takes_report_keys
    def page(self, **options: Any) -> str:
        """Write the whole report as one HTML page that needs no other file."""
        return page.study_page(as_shown(View(self, options)))

    def say_how_read(self) -> None:
        """Say what each method's outputs were taken for, and warn of any that look misread."""
        if reading := describe_reading(self.outputs):
            say(reading)
        view = View(self)
        for caution in (*cautions(view.targets), *cautions_of_truth(view)):
            warnings.warn(str(caution), stacklevel=3)

    def _warn(self, doubts: Iterable[Doubt]) -> None:
        """Numbers without a caption bring their doubts as warnings."""
        for doubt in doubts:
            warnings.warn(str(doubt), stacklevel=3)
        if not self.complete:
            warnings.warn(f"{self.name}: {UNFINISHED}", stacklevel=3)

    def _repr_html_(self) -> str:
        return page.notebook_summary(as_shown(View(self)))


def _one_request(view: View, name: str) -> Request:
    request, *others = view.requests(name)
    if others:
        choices = ", ".join(dict.fromkeys(str(r.metric) for r in (request, *others)))
        raise InputError(f"{name} takes one metric, and one q if any; choose from {choices}")
    view.refuse_idle([request])
    return request
