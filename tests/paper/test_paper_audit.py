"""The audit's verdicts, on cubes whose rates are set by hand."""

import json

import xarray as xr

from simstudy.config import load_study
from simstudy.paper.layouts import known_differences, layouts, published
from simstudy.paper.regeneration import Regeneration
from simstudy.store.manifest import FORMAT_VERSION
from simstudy.summarise.cube_file import write_cube


def regeneration(folder, number, column, rates, n_valid=1000, overrides=()):
    """A folder with one column of a table, out of 1,000 replicates."""
    layout = layouts()[number]
    dims = (layout.axis, "test", "alpha")
    rate = xr.DataArray([[[rate] for rate in rates.values()]], dims=dims)
    counts = xr.full_like(rate.isel(alpha=0), n_valid, dtype=int)
    config = json.dumps(load_study(layout.name, overrides).config)
    cube = xr.Dataset(
        {
            "rejection_rate": rate,
            "mcse": 0 * rate + 0.01,
            "n_valid": counts,
            "n_failed": 1000 - counts,
        },
        {
            layout.axis: [column],
            "test": xr.DataArray(list(rates), dims="test").astype(object),
            "alpha": [0.05],
        },
        {"format_version": FORMAT_VERSION, "complete": 1, "config": config}
        | {"name": layout.name, "versions": "{}"},
    )
    (folder / layout.name).mkdir()
    write_cube(cube, folder / layout.name / "cube.zarr")
    return Regeneration(folder, [number])


def test_layouts_and_studies_cover_exactly_the_published_cells():
    cells = published()
    assert len(cells) == 1300
    for number, layout in layouts().items():
        table = cells[cells["table"] == number]
        declared = [(row, kind) for row, tests in layout.rows.items() for kind in tests]
        assert declared == list(dict.fromkeys(zip(table["row"], table["calibration"], strict=True)))
        (axis,) = load_study(layout.name).axes
        assert axis.name == layout.axis
        assert list(axis.coordinates) == table["column"].astype(float).unique().tolist()
    for known in known_differences():
        assert set(known.rows) <= set(cells["row"][cells["table"].isin(known.tables)])


def test_a_cause_goes_only_to_a_listed_cell_that_differs(tmp_path):
    # Published at p = 100: U(1) 0.389, U(2) 0.458, U(5) 0.397 and U(6) 0.052.
    rates = {"u.1": 0.45, "u.2": 0.53, "u.5": 0.16, "u.variant_5": 0.4, "u.6": 0.06}
    found = regeneration(tmp_path, 12, 100, rates)
    cells = found.cells.set_index("row")
    assert cells["verdict"].to_dict() == {
        "U(1)": "agrees",
        "U(2)": "differs",
        "U(5)": "known difference",
        "U(6)": "agrees",
    }
    assert cells.index[cells["cause"] != ""].tolist() == ["U(5)"]
    assert cells.loc["U(5)", "cause"].startswith("We infer")
    assert cells.loc["U(5)", ["reproduced", "variant"]].tolist() == [0.16, 0.4]
    assert found.audit.headline().startswith(
        "Of the 2 cells with no suspected error in the paper, 1 (50%)"
    )
    assert [entry.text for entry in found.audit.evidence().entries[0]] == ["2", "1", "1"]
    (table,) = found.tables()
    assert [(row[0].text, row[0].marks) for row in table.entries[:2]] == [
        ("0.450", ""),
        ("0.530", "*"),
    ]
    assert (table.entries[4][0].text, table.entries[4][0].marks) == ("0.160", "§")


def test_the_overflow_excuses_nothing_under_the_null(tmp_path):
    cells = regeneration(tmp_path, 11, 50, {"u.5": 0.2, "schott": 0.02}).cells.set_index("row")
    assert cells["verdict"].to_dict() == {
        "U(5)": "differs",
        "Schott": "known difference",
        "Pan1": "not implemented",
        "Pan2": "not implemented",
    }


def test_a_method_that_always_failed_neither_agrees_nor_is_excused(tmp_path):
    found = regeneration(tmp_path, 12, 100, {"u": float("nan")}, n_valid=0)
    assert found.cells["verdict"].tolist() == ["differs"] * 12
    found.write(tmp_path)
    assert "U(1),–†" in (tmp_path / "table12.csv").read_text(encoding="utf-8")


def test_footnotes_give_the_reference_and_table_4s_dimension(tmp_path):
    overrides = ["vars.reference=per_replicate"]
    (table,) = regeneration(tmp_path, 4, 0, {"identity": 0.06}, overrides=overrides).tables()
    notes = " ".join(table.notes)
    assert "p = 159" in table.caption
    assert "caption says p = 331" in notes
    assert "each replicate's own data" in notes
    assert "pooled" not in notes
