"""``simstudy figures``, on studies cut down to a few small replicates."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy import generators, open_results
from simstudy.cli import main
from simstudy.config import load_study
from simstudy.paper import gaussian_reference, recipes
from simstudy.report import check_report


def figures(folder, *words):
    return main(["figures", *words, "--out", str(folder)])


def test_figure_1_is_the_formula_for_g(tmp_path, capsys):
    assert figures(tmp_path, "1", "3") == 0
    assert "Skipped: Figure 3 needs an expression matrix" in capsys.readouterr().err
    assert {path.stem for path in tmp_path.iterdir()} == {"figure1"}
    data = pd.read_csv(tmp_path / "figure1.csv")
    expected = [
        math.lgamma(a + 1) / (2 * a) + math.log(4 * p ** (2 * beta - 1)) / a
        for p, beta, a in data[["p", "beta", "order"]].to_numpy()
    ]
    assert len(data) == 2 * 9 * 10
    np.testing.assert_allclose(data["g"], expected, atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    [f"figure{number}" for number in (2, 4, 5, 6, 7, 8, 9, 10)]
    + ["means_one_sample", "means_two_samples", "sparse_counts"],
)
def test_every_cell_of_a_packaged_study_is_valid(name):
    study = load_study(name)
    check_report(study)
    for cell in study.cells():
        getattr(generators, study.generator.name).check(**cell)


def test_figures_2_and_8_share_one_study_which_a_second_run_only_redraws(tmp_path):
    grid = "grid.alternative=[{nonzero:0,rho:0},{nonzero:2,rho:0.9},{nonzero:10,rho:0.3}]"
    small = [grid, "generator.p=20", "replicates=5", "methods.u.draws=50", "cluster=serial"]
    assert figures(tmp_path, "2", *small) == 0
    timing = open_results(tmp_path / "figure2").timing["methods"]
    assert figures(tmp_path, "8", *small, "--export", str(tmp_path / "public")) == 0
    assert open_results(tmp_path / "figure2").timing["methods"] == timing
    assert not (tmp_path / "figure8").exists()
    second, eighth = (pd.read_csv(tmp_path / f"figure{n}.csv") for n in (2, 8))
    assert (second["test"].nunique(), eighth["test"].nunique()) == (13, 16)
    assert eighth.query("rho == 0.9 and test == 'u.inf1'")["rejection_rate"].item() == 1
    exported = {path.suffix for path in (tmp_path / "public").iterdir()}
    assert exported == {".pdf", ".png", ".csv", ".md"}
    caption = (tmp_path / "figure8.md").read_text(encoding="utf-8")
    assert "p = 20" in caption
    assert "5 replicates" in caption
    assert "our choice" in caption


def test_figure_3_counts_the_sets(tmp_path):
    genes = pd.DataFrame(generators.one_factor(np.random.default_rng(0), 40, 30, 0.5))
    expression, sets = tmp_path / "it's (my) données.csv", tmp_path / "sets.gmt"
    genes.add_prefix("g").to_csv(expression, index=False)
    members = ("\t".join(f"g{j}" for j in range(size)) for size in (5, 12, 20, 30))
    sets.write_text("".join(f"set{i}\t\t{line}\n" for i, line in enumerate(members)))
    words = ["--expression", str(expression), "--sets", str(sets), "--credit", "By us."]
    words += ["generator.min_size=10", "grid.shuffled=[0,1]", "replicates=10", "cluster=serial"]
    assert figures(tmp_path / "out", "3", *words) == 0
    found = pd.read_csv(tmp_path / "out/figure3.csv").groupby("shuffled")["found"]
    assert found.min()[0] == 3
    assert found.mean()[1] < 1
    assert "By us." in (tmp_path / "out/figure3.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["11"], "there is no figure 11"),
        (["two"], "neither a figure's number"),
        (["4", "grid.alternative=[{k0:2,rho:0.3}]"], "several cells"),
        (["3", "--sets", "x.gmt"], "go together"),
    ],
)
def test_bad_input(tmp_path, capsys, words, message):
    assert figures(tmp_path, *words) == 2
    assert message in capsys.readouterr().err


def test_the_shared_reference_has_the_law_of_a_correlated_cells_own():
    def generate(rng):
        return generators.equicorrelated_block(rng, 15, 8, 4, 0.8)

    rng = np.random.default_rng(0)
    options = {"reference": "pooled", "draws": 1000, "studentized": True}
    own = recipes.one_sample.prepare(generate=generate, rng=rng, **options)
    shared = gaussian_reference.one_sample.prepare(generate=generate, rng=rng, seed=1, **options)
    assert stats.ks_2samp(own._sorted, shared._sorted, axis=1).pvalue.min() > 1e-3
