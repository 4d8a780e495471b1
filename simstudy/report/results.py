"""Results as users get them, able to show themselves."""

import warnings
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from simstudy.config.suggest import unknown
from simstudy.errors import InputError
from simstudy.report import formats, page
from simstudy.report.tabulate import headline, tabulate
from simstudy.report.view import View
from simstudy.summarise import results as stored

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results(stored.Results):
    """The results in a folder, with their measures, tables and plots.

    Keyword arguments of these methods replace keys of the study's ``report:`` block.
    """

    def measure(self, name: str = "rejection_rate", **options: Any) -> xr.Dataset:
        """Compute a measure from the stored replicates.

        Parameters
        ----------
        name
            ``rejection_rate``, ``adjusted_power``, ``paired_difference``, ``bias``,
            ``empirical_se``, ``rmse`` or ``coverage``.

        Returns
        -------
        xarray.Dataset
            The variable ``name``, its ``mcse``, ``n_valid``, ``n_failed`` and ``n_missing``.

        Examples
        --------
        >>> results.measure("adjusted_power", null_cell={"delta": 0}, alpha=0.01)  # doctest: +SKIP
        """
        view = View(self, options)
        measure = view.measure(name)
        for parameter, values in view.options.where.items():
            axis = view.grid.axis_of(parameter)
            measure = measure.isel({axis: measure[parameter].isin(values).values})
        return measure

    def table(self, format: str = "text", **options: Any) -> str:
        """Write each measure as ``text``, ``md`` or ``tex``, or the first as tidy ``csv``."""
        if format not in formats.WRITERS:
            raise InputError(unknown("format", format, formats.WRITERS))
        view = View(self, options)
        if format != "csv":
            write = formats.WRITERS[format]
            return "\n".join(write(tabulate(view, name)) for name in view.measures())
        name = (view.options.measures or headline(view))[0]
        return formats.tidy_csv(view.frame(name))

    def plot(self, kind: str = "power", **options: Any) -> "Figure":
        """Draw ``power``, ``size``, ``qq``, ``correlation``, or the curves of any measure."""
        from simstudy.report.study_plots import draw

        return draw(View(self, options), kind)

    def save_plots(self, folder: str | PathLike[str], **options: Any) -> list[Path]:
        """Save each of the report's plots as PDF and PNG, and return the files."""
        from simstudy.report import study_plots, style

        paths = []
        for kind, figure in study_plots.figures(View(self, options)):
            if isinstance(figure, str):
                warnings.warn(figure, stacklevel=2)
            else:
                paths += style.save(figure, Path(folder) / kind)
        return paths

    def page(self, **options: Any) -> str:
        """Write the whole report as one HTML page that needs no other file."""
        return page.study_page(View(self, options))

    def _repr_html_(self) -> str:
        return page.notebook_summary(View(self))
