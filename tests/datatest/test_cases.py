"""The files in cases/ each gave a wrong answer or a wrong message. Values are to four digits."""

import math
import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")

CASES = Path(__file__).parent / "cases"
TURNED = "--transpose --samples samples.csv --group group"


@pytest.fixture
def run(command, monkeypatch):
    def run(case, line):
        monkeypatch.chdir(CASES / case)
        return command.json(*f"{line} --seed 0".split(maxsplit=2))

    return run


@pytest.mark.parametrize(
    ("case", "line", "n", "p", "first_order"),
    [
        (
            "samples-joined-on-saved-index",
            "mean_2samp data.csv --samples samples.csv --group group --levels case,control",
            [12, 12], 40, 21.13,
        ),
        ("gene-IDS-taken-as-id", "mean_2samp counts.csv --group group", [12, 12], 5, 47.17),
        (
            "gene-IDS-taken-as-id", "mean_2samp counts.csv --group group --id sample",
            [12, 12], 5, 47.17,
        ),
        (
            "genotype-labels-merged", "mean_2samp data.csv --group group --levels rr,WT",
            [6, 12], 40, 22.9,
        ),
        ("htseq-summary-rows", f"mean_2samp counts.tsv {TURNED} --orders 1,2,inf", [6, 6], 60, -59),
        (
            "sentinel-minus-99", "mean_1samp returns.csv --na=-99.99 --missing drop-rows",
            48, 6, 1.971,
        ),
        ("geo-series-matrix", f"mean_2samp matrix.txt {TURNED}", [4, 4], 50, 1.703),
        ("geo-series-matrix", "mean_2samp matrix.txt --transpose --group state", [4, 4], 50, 1.703),
        (
            "cls-file", "mean_2samp data.gct --transpose --samples labels.cls --group class",
            [4, 4], 50, 1.703,
        ),
    ],
)  # fmt: skip
def test_statistic(run, case, line, n, p, first_order):
    found = run(case, line)
    assert (found["n"], found["p"]) == (n, p)
    assert "unlike" not in " ".join(found["notes"])
    assert float(f"{found['components']['1']['statistic']:.4g}") == first_order


@pytest.mark.parametrize(
    ("case", "line", "warning"),
    [
        ("sentinel-minus-99", "mean_1samp returns.csv", "(?s)indicated by -99.99.*--na=-99.99"),
        ("paired-ids-ignored", "mean_2samp paired.csv --group time", "warning: .*--paired 'subj"),
        ("counts-library-size", "mean_2samp counts.csv --group group", "--transform log-cpm"),
        ("three-versus-three", "mean_2samp counts.csv --group group", r"no p-value below 0\.1 "),
    ],
)
def test_warning(run, command, case, line, warning):
    run(case, line)
    assert re.search(warning, command.err)


def statistics(found):
    return found["p"], *(float(f"{part['statistic']:.4g}") for part in found["components"].values())


def test_a_header_of_several_rows(run, command):
    line = "mean_2samp npx.csv --samples samples.csv --group arm --orders 1,2 --resamples 99"
    line += " --drop 'Assay,Uniprot ID,OlinkID,LOD,Missing*'"
    with pytest.raises(AssertionError, match="Leave them out with --drop 'QC Warning'"):
        run("olink-wide", line)
    for advice in "--drop-text", "--drop 'QC Warning'":
        found = run("olink-wide", f"{line} {advice}")
        assert statistics(found) == (4, -1.678, 0.169)
        assert found["read"]["variables"] == {"count": 4, "first": "PA1", "last": "PB2"}
    assert "2 columns for 'QC Warning'" in command.err


def test_order_1_of_percentages_is_left_out(run):
    found = run("percentages-order1", "mean_2samp rel.csv --group grp --orders 1,2 --resamples 999")
    assert found["left_out"] == ["1"] and "total" in " ".join(found["notes"])
    # Order 2 alone gave 0.136. Two runs of 999 resamples differ with a deviation of 0.015.
    assert found["pvalue"] == pytest.approx(0.136, abs=0.05)


def test_an_age_among_taxa(run, command):
    line = "mean_2samp level-6.csv --group status --orders 1,2 --resamples 99"
    run("qiime-barplot-age", line)
    assert re.search(r"warning: the test includes column 10 \('AGE'\):.* --drop 'AGE'", command.err)
    assert statistics(run("qiime-barplot-age", f"{line} --drop 'AGE'")) == (8, -52.62, 801.5)
    assert "warning" not in command.err


def test_volumes_are_not_called_counts(run, command):
    found = run("volumes-called-counts", "mean_2samp aseg.txt --group dx --orders 1,2")
    assert statistics(found) == (24, -3.646e4, 6.153e7)
    assert "log-cpm" not in command.err and "warning" not in command.err


def test_gene_length_is_no_sample(run):
    assert run("gene-length-as-sample", "cov_1samp counts.tsv --transpose")["n"] == 8


def test_gmx(run):
    found = run("gmx-read-as-gmt", "mean_2samp data.csv --group group --sets sets.gmx --workers 1")
    sizes = {row["name"]: row["p"] for row in found["sets"]}
    assert sizes == {"setA": 10, "setB": 9, "setC": 8, "setD": 7}


def test_pairs_are_tested_as_their_differences(run):
    expected = run("paired-ids-ignored", "mean_1samp diff.csv")
    line = "mean_2samp paired.csv --group time --paired subject"
    assert run("paired-ids-ignored", line)["pvalue"] == expected["pvalue"] < 0.01
    found = run("paired-ids-ignored", f"{line} --levels post,pre")
    for order, part in expected["components"].items():
        assert found["components"][order] == pytest.approx(part)


def test_depth_is_no_finding_in_counts_per_million(run, command):
    line = "mean_2samp counts.csv --group group"
    raw = run("counts-library-size", line)
    scaled = run("counts-library-size", f"{line} --transform log-cpm")
    # One gene of this file differs by chance, whatever the formula, so the p-value stays near 0.02.
    assert raw["pvalue"] < 0.001 and scaled["pvalue"] > 0.01
    assert raw["components"]["2"]["pvalue"] < 0.001 and scaled["components"]["2"]["pvalue"] > 0.05
    assert "warning" not in command.err


def test_stata(run):
    found = run("spss-stata-not-named", "mean_1samp data.dta")
    assert (found["n"], found["p"]) == (20, 3)


def test_huge_numbers_stay_apart(command):
    data = str(CASES / "columns-run-together/data.csv")
    lines = command("mean_1samp", data, "--calibration asymptotic").splitlines()
    rows = [line.split() for line in lines if line[:2] in ("1 ", "2 ", "6 ")]
    assert [len(row) for row in rows] == [4, 4, 4]
    assert all(math.isfinite(float(cell)) for row in rows for cell in row[1:3])


def test_stray_cell(command):
    assert "XFD1048576" in command.error("mean_1samp", str(CASES / "xlsx-stray-far-cell/far.xlsx"))
