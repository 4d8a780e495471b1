import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from simstudy import methods
from simstudy.datafiles import GeneSet
from simstudy.datatest import Dataset, run_sets, run_test
from simstudy.datatest.adjustments import westfall_young
from simstudy.datatest.set_tests import SetTester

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


def gene_data(problem, seed, genes=40):
    rng = np.random.default_rng(seed)
    x, names = rng.normal(size=(24, genes)), tuple(f"g{j}" for j in range(genes))
    if problem.endswith("2samp"):
        return Dataset(problem, names, {"x": x[:14], "y": x[14:]})
    return Dataset(problem, names, {"x": x}, {"y": rng.normal(size=24)} if "glm" in problem else {})


def windows(width, step, genes=40):
    starts = range(0, genes - width + 1, step)
    return [GeneSet(f"s{j}", "", tuple(f"g{k}" for k in range(j, j + width))) for j in starts]


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("mean_2samp", {}),
        ("mean_2samp", {"equal_var": True, "orders": (2, 8)}),
        ("mean_2samp", {"omnibus": True}),
        ("mean_1samp", {}),
        ("glm_score", {"combine": "fisher"}),
    ],
)
def test_a_set_gets_what_its_own_test_would_with_the_shared_seed(problem, options):
    dataset, sets = gene_data(problem, 1), windows(15, 12)
    dataset.matrices["x"][:, 24:] *= 4  # Groups that differ in spread get their own calibration.
    results = run_sets(dataset, sets, [], seed=5, n_resamples=599, **options)
    for row in results:
        columns = range(int(row.name[1:]), int(row.name[1:]) + 15)
        own = run_test(dataset, [], columns, rng=5, n_resamples=599, stop_after=600, **options)
        assert (row.pvalue, row.calibration) == (own.pvalue, own.calibration)
        assert row.components == {key: part.pvalue for key, part in own.components.items()}
        assert row.pvalue <= row.pvalue_wy <= 1


@pytest.mark.parametrize("problem", ["mean_2samp", "cov_2samp"])
def test_westfall_young_charges_nothing_for_copies_of_a_set(problem):
    copies = [one._replace(name=name) for name in "abc" for one in windows(10, 99)]
    results = run_sets(gene_data(problem, 2), copies, [], n_resamples=199)
    assert len({row.pvalue for row in results}) == 1
    assert results[0].pvalue_wy == pytest.approx(results[0].pvalue, abs=0.03)


def test_westfall_young_steps_down():
    evidence = np.array([[5, 1, 6, 0, 0], [3, 4, 0, 0, 2], [1, 0, 0, 2, 0]], dtype=np.float32)
    np.testing.assert_allclose(westfall_young(list(evidence)), [2 / 5, 2 / 5, 2 / 5])
    evidence[1, 3:] = 3.5
    np.testing.assert_allclose(westfall_young(list(evidence)), [2 / 5, 4 / 5, 4 / 5])


def test_westfall_young_holds_the_familywise_level_under_overlap():
    block, rejections = [("", list(range(j, j + 10))) for j in range(0, 31, 6)], []
    for seed in range(150):
        outcomes = SetTester(gene_data("mean_2samp", seed), {"n_resamples": 99}, seed).outcomes(
            block
        )
        evidence = [result.evidence for _, (result, _) in outcomes]
        rejections.append(westfall_young(evidence).min() <= 0.2)
    assert abs(np.mean(rejections) - 0.2) < 3.5 * np.sqrt(0.2 * 0.8 / 150)


def test_more_sets_than_resamples_are_resolved_and_ranked():
    dataset = gene_data("mean_2samp", 3, genes=600)
    dataset.matrices["x"][:, :8] += np.repeat([2.5, 5], 4)
    first, second, *rest = run_sets(dataset, windows(4, 4, genes=600), [], n_resamples=99)
    assert (first.name, second.name, first.pvalue, second.pvalue) == ("s4", "s0", 0.01, 0.01)
    assert first.is_bound and first.evidence > second.evidence
    assert first.pvalue_wy <= 0.05 and first.pvalue_holm == 1
    assert min(row.pvalue_wy for row in rest) > 0.05


def test_workers_change_nothing_where_sets_are_shuffled_one_by_one():
    dataset, sets = gene_data("cov_1samp", 4), windows(10, 10)
    one, two = (run_sets(dataset, sets, [], workers=k, n_resamples=39) for k in (1, 2))
    assert one == two and all(row.pvalue_wy >= row.pvalue for row in one)
