"""``simstudy tables`` from end to end, on small versions of the paper's studies."""

import shutil
import subprocess

import pandas as pd
import pytest
import xarray as xr

from simstudy.cli import main

QUICK = ["cluster=serial", "replicates=6", "methods.u.draws=20"]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """One table of each layout, made by separate commands in one folder."""
    out, export = tmp_path_factory.mktemp("out"), tmp_path_factory.mktemp("export")
    assert main(["tables", "5", *QUICK, "grid.rho=[0,0.0025]", "--out", str(out)]) == 0
    command = ["tables", "1", "14", *QUICK, "grid.p=[50]", "--out", str(out)]
    assert main([*command, "--export", str(export)]) == 0
    return out, export


def test_audit_has_every_simulated_cell_at_the_cubes_rate(folders):
    out, _ = folders
    audit = pd.read_csv(out / "audit.csv", dtype={"column": str})
    assert audit["table"].value_counts().to_dict() == {1: 16, 5: 36, 14: 17}
    assert audit["row"][audit["reproduced"].isna()].tolist() == ["Pan1", "Pan2"]
    assert audit["variant"].count() == 10
    cube = xr.open_zarr(out / "table5" / "cube.zarr")["rejection_rate"].sel(rho=0.0025, alpha=0.05)
    rates = [float(cube.sel(test=f"u.{kind}_1")) for kind in ("permutation", "asymptotic")]
    audited = audit.query("table == 5 and row == 'U(1)' and column == '0.0025'")
    assert audited["reproduced"].tolist() == pytest.approx(rates, abs=1e-6)
    laid_out = pd.read_csv(out / "table5.csv", index_col="ρ")
    expected = "{:.1f} ({:.1f})".format(*(100 * rate for rate in rates)).replace("100.0", "100")
    assert laid_out.loc["U(1)", "0.0025"] == expected
    assert "which Gaussian cells share" in (out / "table5.md").read_text(encoding="utf-8")


def test_export_has_no_replicates_or_paths_and_gives_the_same_report(folders, capsys):
    out, export = folders
    files = [path for path in export.rglob("*") if path.is_file()]
    assert not [path for path in files if path.suffix == ".rec" or path.name == "manifest.json"]
    assert not [path for path in files if str(out.parent).encode() in path.read_bytes()]
    assert main(["report", str(export), "--format", "csv"]) == 0
    assert capsys.readouterr().out == (export / "audit.csv").read_text(encoding="utf-8")
    assert main(["report", str(export), "--format", "md"]) == 0
    assert (out / "table14.md").read_text(encoding="utf-8") in capsys.readouterr().out


def test_page_opens_with_the_audit(folders, check_page):
    page = check_page(folders[0] / "report.html", n_images=1)
    headings = page.locator("h2").all_inner_texts()
    assert headings == ["Audit", "Known differences", "Table 1", "Table 5", "Table 14"]
    assert page.locator("td", has_text=" / ").count() == 16 + 36 + 17


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tables_compile_under_their_own_numbers(folders, tmp_path):
    body = "".join(path.read_text(encoding="utf-8") for path in folders[0].glob("table*.tex"))
    document = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "main.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "main.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    assert r"\numberline {14}" in (tmp_path / "main.aux").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["15"], "there is no table 15: choose from 1 to 14"),
        (["five"], "'five' is neither a table's number nor a key=value override"),
        (["5", "alpha=0.01"], "alpha must include it"),
        (["5", "grid.n=[20,40]"], "Table 5 has one axis, rho, and no room for n"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, capsys, words, message):
    assert main(["tables", *words, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
