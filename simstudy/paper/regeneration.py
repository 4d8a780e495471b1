"""A folder of regenerated tables: a study's results for each, the tables, the audit and a page."""

import json
import shutil
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from simstudy.config import load_study
from simstudy.config.study import Study
from simstudy.errors import InputError
from simstudy.paper.audit import COLUMNS, audit_tables
from simstudy.paper.layouts import ALPHA, CITATION, PUBLISHED_REPLICATES, layouts
from simstudy.paper.tables import Rates, check_axes, regenerated, side_by_side
from simstudy.report import check_report, formats
from simstudy.report.audit.comparing import NOT_RUN
from simstudy.report.page import describe, without_folders
from simstudy.report.table import Table
from simstudy.store.folder import Store
from simstudy.summarise.cube_file import write_cube
from simstudy.summarise.results import Results


def table_study(number: int, overrides: Sequence[str]) -> Study:
    """The study behind a table, refused if the overrides leave it without the table's shape."""
    layout = layouts()[number]
    study = load_study(layout.name, overrides)
    check_axes(layout, [axis.name for axis in study.axes])
    if ALPHA not in study.alpha:
        raise InputError(f"the paper's tables are at level {ALPHA}, so alpha must include it")
    if study.generator != load_study(layout.name).generator:
        warnings.warn(
            "the overrides change the generator, so the audit compares different designs",
            stacklevel=2,
        )
    check_report(study)
    return study


def numbers_in(path: Path) -> list[int]:
    """The tables whose results, whole or partial, are in a folder."""
    return [
        number
        for number, layout in layouts().items()
        if any((path / layout.name / name).exists() for name in ("manifest.json", "cube.zarr"))
    ]


class Regeneration:
    """The tables ``numbers``, read from their results under ``path``."""

    def __init__(self, path: Path, numbers: Iterable[int]) -> None:
        self.path = path
        self.rates = {
            number: Rates(layouts()[number], Results(path / layouts()[number].name))
            for number in numbers
        }
        self.audit = audit_tables({number: rates.view for number, rates in self.rates.items()})
        self.cells = self.audit.cells.loc[self.audit.cells["verdict"] != NOT_RUN, COLUMNS]

    def tables(self) -> list[Table]:
        return [regenerated(rates, self.cells) for rates in self.rates.values()]

    def _page(self) -> str:
        from simstudy.report.audit.page import audit_page

        sections = [
            {
                "title": f"Table {number}",
                "tables": [regenerated(rates, self.cells), side_by_side(rates, self.cells)],
                "study": describe(rates.view),
            }
            for number, rates in self.rates.items()
        ]
        return audit_page(
            self.audit,
            sections,
            title="The paper's tables, regenerated",
            lead=f"The simulation tables of {CITATION}, computed afresh and compared with the "
            "published rates.",
            method=f"z is the two-proportion statistic with {PUBLISHED_REPLICATES:,} replicates on "
            "the paper's side. It counts binomial error only, and so leaves out that of a pooled "
            "permutation reference.",
        )

    def report(self, format: str) -> str:
        """The audit as ``csv``, the page as ``html``, or else the tables and the audit in brief."""
        if format == "csv":
            digits = {"reproduced": 6, "variant": 6, "z": 6, "variant_z": 6}
            return formats.tidy_csv(self.cells.round(digits))
        if format == "html":
            return self._page()
        return "\n".join(map(formats.WRITERS[format], [*self.tables(), *self.audit.brief()]))

    def write(self, folder: Path) -> None:
        """Write each table in three formats, ``audit.csv`` and ``report.html``."""
        texts = {"audit.csv": self.report("csv"), "report.html": self.report("html")}
        for rates, table in zip(self.rates.values(), self.tables(), strict=True):
            for suffix in ("md", "tex", "csv"):
                texts[f"{rates.layout.name}.{suffix}"] = formats.WRITERS[suffix](table)
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")

    def export(self, folder: Path) -> None:
        """Write the same files and the cubes to another folder, with no replicates."""
        self.write(folder)
        for rates in self.rates.values():
            _export(rates.view.results, Store(folder / rates.layout.name))


def _export(results: Results, target: Store) -> None:
    """Copy the cube, messages and timing, less what describes this machine."""
    config = {key: value for key, value in results.config.items() if key != "cluster"}
    cube = results.cube.drop_encoding().assign_attrs(config=json.dumps(config))
    target.path.mkdir(exist_ok=True)
    shutil.rmtree(target.cube_path, ignore_errors=True)
    write_cube(cube, target.cube_path)
    messages = [
        {**vars(m), "text": without_folders(m.text), "traceback": without_folders(m.traceback)}
        for m in results.messages
    ]
    notes = json.dumps({"messages": messages, "timing": results.timing}, indent=1)
    target.summary_path.write_text(notes + "\n", encoding="utf-8")


def check_export(folder: Path) -> None:
    """Refuse a destination where new cubes would stand beside another run's replicates."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--export needs a folder, and {folder} is a file")
    if any(folder.glob("table*/manifest.json")):
        raise InputError(f"{folder} holds a run's replicates; export to another folder")
