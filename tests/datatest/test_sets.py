import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from simstudy import methods

# The samples are too small for the asymptotic calibration, which is used for its speed.
pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")

SETS = {
    "shifted": ["g3", "g1", "g2"],
    "plain": ["g0", "G1", "g2", "absent"],
    "other": ["g4", "g5", "g6", "g7"],
    "overlapping": ["g7", "g0", "g5"],
    "tiny": ["g1", "absent"],
}
OPTIONS = "--group class --sets sets.gmt --workers 1"
PERMUTED = f"{OPTIONS} --calibration permutation --resamples 199"


def write_sets(sets):
    lines = ("\t".join([name, "about", *members]) for name, members in sets.items())
    Path("sets.gmt").write_text("\n".join(lines), encoding="utf-8")


def by_name(found):
    return {row["name"]: row for row in found["sets"]}


def test_pvalues_and_their_adjustments(command, frame):
    write_sets(SETS)
    found = command.json("mean_2samp", frame, f"{OPTIONS} --calibration asymptotic")
    *tested, untested = found["sets"]
    for row in tested:
        columns = [name.lower() for name in SETS[row["name"]] if name != "absent"]
        x, y = (rows[columns] for _, rows in frame.groupby("class"))
        expected = methods.mean_2samp(x, y, calibration="asymptotic")
        assert row["pvalue"] == pytest.approx(expected.pvalue, rel=1e-9, abs=0)
        assert row["pvalue_2"] == pytest.approx(expected.components[2].pvalue, rel=1e-9, abs=0)
    pvalues = np.array([row["pvalue"] for row in tested])
    holm = np.minimum(1, np.maximum.accumulate(pvalues * [4, 3, 2, 1]))
    np.testing.assert_allclose([row["pvalue_holm"] for row in tested], holm)
    np.testing.assert_allclose([r["pvalue_bh"] for r in tested], false_discovery_control(pvalues))
    assert (tested[0]["name"], tested[0]["top"]) == ("shifted", "g3")
    assert (untested["name"], untested["size"], untested["p"]) == ("tiny", 2, 1)
    assert untested["pvalue"] is None
    assert "'absent'" in command.err and "1 set not tested" in command.err
    assert "floor" not in command.err


def test_results_depend_on_the_seed_but_not_on_workers_order_or_other_sets(command, frame):
    write_sets(SETS)
    reference = command.json("mean_2samp", frame, PERMUTED)
    assert by_name(command.json("mean_2samp", frame, f"{PERMUTED} --seed 1")) != by_name(reference)
    write_sets({name: members[::-1] for name, members in reversed(SETS.items())})
    assert command.json("mean_2samp", frame, f"{PERMUTED} --workers 2") == reference
    write_sets({"other": SETS["other"]})
    alone = by_name(command.json("mean_2samp", frame, PERMUTED))
    assert alone["other"]["pvalue"] == by_name(reference)["other"]["pvalue"]


def test_floor_is_noted_only_when_it_is_reached(command, frame):
    write_sets(SETS)
    command("mean_2samp", frame, PERMUTED)
    assert "1 set reached the floor of 199 resamples" in command.err
    write_sets({"other": SETS["other"]})
    command("mean_2samp", frame, PERMUTED)
    assert "floor" not in command.err


def test_csv_has_every_set_and_every_digit_and_no_formula(command, frame):
    write_sets({'=HYPERLINK("x,y")': SETS["shifted"], "@é\x1b": SETS["tiny"]})
    found = command.json("mean_2samp", frame, f"{PERMUTED} --out sets.csv")
    with Path("sets.csv").open(encoding="utf-8") as file:
        first, second = csv.DictReader(file)
    assert (first["name"], second["name"]) == ('\'=HYPERLINK("x,y")', "'@é\\x1b")
    assert float(first["pvalue"]) == found["sets"][0]["pvalue"]
    assert second["pvalue"] == "" and "fewer than 2" in second["note"]


def test_table_on_the_terminal(command, frame):
    write_sets(SETS)
    out = command("mean_2samp", frame, f"{PERMUTED} --top 1")
    assert "4 of 5 sets tested, with permutation calibration" in out
    assert out.splitlines()[-2].split()[:2] == ["shifted", "3"]
    assert out.endswith("... and 4 more\n")


@pytest.mark.parametrize(
    ("sets", "options", "message"),
    [
        ({"a": ["TP53", "EGFR"]}, "", "No member of any set is in the data"),
        (SETS, "--min-size 5", "No set could be tested"),
        (SETS, "--out data.csv", "one of the inputs"),
        (SETS, "--out nowhere/sets.csv", "folder does not exist"),
    ],
)
def test_refusals(command, frame, sets, options, message):
    write_sets(sets)
    assert message in command.error("mean_2samp", frame, f"{OPTIONS} {options}")
