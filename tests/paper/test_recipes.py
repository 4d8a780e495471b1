import math

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.generators import one_factor, two_sample_covariance
from simstudy.methods import cai_liu_xia_cov, cov_1samp, cov_2samp
from simstudy.methods.covariance import ustatistics
from simstudy.methods.covariance.shuffling import Shuffler
from simstudy.methods.covariance.two_sample import relabeller
from simstudy.methods.inputs import center
from simstudy.paper import recipes, variants
from simstudy.paper.reference import Output, Reference, Subsample, combined


def test_the_error_of_a_pooled_pvalue_is_its_spread_over_references():
    rng = np.random.default_rng(1)
    references = [Reference(rng.laplace(size=(1000, 2))) for _ in range(400)]

    def tails(reference):
        return [reference.upper_tail(0, 2.5, 0), reference.upper_tail(1, 1.0, 0)]

    for outputs in (
        [tails(reference)[0] for reference in references],
        [reference.two_sided_normal(0, 2.5, 0) for reference in references],
        [combined(tails(reference), "min") for reference in references],
        [combined(tails(reference), "fisher") for reference in references],
    ):
        spread = np.std([output.pvalue for output in outputs])
        reported = np.mean([output.pvalue_se for output in outputs])
        assert reported == pytest.approx(spread, rel=3.5 / math.sqrt(2 * 400))


def test_one_wild_draw_in_a_pool_reaches_few_replicates():
    rng = np.random.default_rng(6)
    draws = np.vstack([rng.normal(size=(2999, 1)), [[200]]])
    assert Reference(draws).two_sided_normal(0, 3, 0).pvalue > 0.4
    pvalues = [Subsample(draws, rng, True).two_sided_normal(0, 3, 0).pvalue for _ in range(900)]
    share = 200 / 3000
    assert np.mean(np.array(pvalues) > 0.05) == pytest.approx(share, abs=3.5 * (share / 900) ** 0.5)


def test_combinations_match_scipy():
    pvalues = [0.02, 0.4, 0.7]
    parts = [Output(pvalue, 0) for pvalue in pvalues]
    for ours, theirs in ("min", "tippett"), ("fisher", "fisher"):
        expected = stats.combine_pvalues(pvalues, theirs).pvalue
        assert combined(parts, ours).pvalue == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")
def test_pooled_and_per_replicate_permutation_reject_equally_often():
    rng, replicates, draws = np.random.default_rng(2), 150, 2000

    def generate(rng):
        return one_factor(rng, n=20, p=16, rho=0.02)

    pool = recipes.both_calibrations.prepare(generate, rng, "pooled", draws)
    differences = []
    for _ in range(replicates):
        x = generate(rng)
        pooled, own = (recipes.both_calibrations(x, rng=rng, prepared=p) for p in (pool, None))
        names = [name for name in pooled if name.startswith("permutation")]
        differences.append([(pooled[n].pvalue <= 0.2) - (own[n].pvalue <= 0.2) for n in names])
    error = np.hypot(stats.sem(differences), math.sqrt(0.2 * 0.8 / draws))
    assert (np.abs(np.mean(differences, axis=0)) < 3.5 * error).all()


def test_one_sample_is_the_public_test():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(40, 50))
    pool = recipes.one_sample.prepare(lambda r: r.normal(size=x.shape), rng, "pooled", 500, True)
    pooled, own = (recipes.one_sample(x, rng=rng, prepared=p) for p in (pool, None))
    for kind, name in ("correlation", "inf1"), ("studentized", "inf2"):
        public = cov_1samp(x, estimator="centered", calibration="asymptotic", maximum=kind)
        for a in range(1, 7):
            ours, theirs = pooled[str(a)], public.components[a]
            assert ours == own[str(a)]
            assert ours.statistic == theirs.statistic
            # The tables take V(a) in float32.
            assert (ours.zscore, ours.pvalue) == pytest.approx((theirs.zscore, theirs.pvalue))
        for outputs in pooled, own:
            assert outputs[name].statistic == pytest.approx(public.components[math.inf].statistic)


def test_two_sample_is_the_public_test():
    rng = np.random.default_rng(4)
    x, y = two_sample_covariance(rng, n=100, p=20, model="faint")
    outputs = recipes.two_sample(x, y, rng=rng)
    public = cov_2samp(x, y, estimator="centered", calibration="moments", rng=rng)
    assert outputs["inf2"].pvalue == pytest.approx(cai_liu_xia_cov(x, y).pvalue)
    for a in 1, 2:
        part = public.components[a]
        assert outputs[str(a)].statistic == pytest.approx(part.statistic)
        error = math.sqrt((1 + part.zscore**2 / 2) * 2 / 200)
        assert outputs[str(a)].zscore == pytest.approx(part.zscore, abs=3.5 * error)


def test_every_pooled_two_sample_output_tracks_its_per_replicate_twin(monkeypatch):
    monkeypatch.setitem(recipes.PERMUTATIONS, "n_resamples", 100)
    rng, replicates = np.random.default_rng(7), 40

    def generate(rng):
        return two_sample_covariance(rng, n=100, p=16, model="faint")

    pool, zscores = recipes.two_sample.prepare(generate, rng, "pooled", 300), []
    names = [*"123456", "inf1", "variant_5", "variant_6", "variant_inf2"]
    for _ in range(replicates):
        data = generate(rng)
        both = [recipes.two_sample(*data, rng=rng, prepared=p) for p in (pool, None)]
        zscores.append([[outputs[name].zscore for outputs in both] for name in names])
    for pooled, own in np.transpose(zscores, (1, 2, 0)):
        assert stats.spearmanr(pooled, own).statistic > 3.5 / math.sqrt(replicates - 1)


@pytest.mark.parametrize(
    ("n", "overflows"), [(30, [False, False]), (60, [False, True]), (100, [True, True])]
)
def test_the_variant_differs_only_where_32_bits_overflow(n, overflows):
    x, y = map(center, np.random.default_rng(5).normal(size=(2, n, 8)))
    found = ustatistics.two_samples(x, y, 6)
    assert (~np.isclose(variants.statistics(found, n, n)[:2], found.u[5:])).tolist() == overflows


def pool_of(reference, seed=1, **cell):
    def generate(rng):
        return one_factor(rng, **cell)

    rng = np.random.default_rng(8)
    return recipes.both_calibrations.prepare(generate, rng, reference, 1500, cell, seed)._sorted


def test_gaussian_cells_share_a_pool_with_the_law_of_their_own():
    cell = {"n": 20, "p": 30, "distribution": "gaussian"}
    shared = pool_of("shared", rho=0.02, **cell)
    assert np.array_equal(shared, pool_of("shared", rho=0, **cell))
    assert not np.array_equal(shared, pool_of("shared", seed=2, rho=0.02, **cell))
    own = pool_of("pooled", rho=0.02, **cell)
    assert stats.ks_2samp(shared, own, axis=1).pvalue.min() > 1e-3 / len(own)


@pytest.mark.parametrize("change", [{"distribution": "gamma"}, {"standardize": True}])
def test_other_cells_keep_their_own_pool(change):
    cell = {"n": 12, "p": 8, "rho": 0.1, "distribution": "gaussian", **change}
    assert np.array_equal(pool_of("shared", **cell), pool_of("pooled", **cell))


def test_a_pool_in_float32_has_the_scores_of_float64():
    x = np.random.default_rng(9).gamma(4, size=(40, 70)) * np.linspace(1, 3, 70)
    pool = recipes.both_calibrations.prepare(lambda rng: x, np.random.default_rng(0), "pooled", 5)
    rng, scores = np.random.default_rng(0), []
    for _ in range(5):
        shuffled = Shuffler(center(x), rng).data()
        found = ustatistics.one_sample(shuffled, 6)
        scores.append(
            np.append(found.u[1:], found.correlation) / recipes._shuffled_scales(shuffled)
        )
    assert pool._sorted == pytest.approx(np.sort(np.transpose(scores)), abs=1e-4)


@pytest.mark.parametrize("spoil", [(0, 0, 1), (3, slice(None), 1e5), (slice(None), 3, 1e9)])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_rough_variances_have_six_digits_even_beyond_the_range_of_float32(spoil, unit):
    x = np.random.default_rng(10).lognormal(size=(41, 270)) * unit
    x[spoil[:2]] *= spoil[2]
    x = center(x)
    rough = ustatistics.rough_variance_estimates(x, 6)[1:]
    np.testing.assert_allclose(rough, ustatistics.variance_estimates(x, 6)[1:], rtol=1e-5)


@pytest.mark.parametrize(
    ("n", "factor", "spread", "unit"),
    [(100, 0, 1, 1e-9), (100, 0, 1, 1e9), (100, 0.5, 9, 1), (100, 0, 1e15, 1), (2000, 2, 1, 1)],
)
def test_a_two_sample_pool_in_float32_has_the_scores_of_float64(n, factor, spread, unit):
    rng = np.random.default_rng(11)
    x, y = rng.normal(size=(2, n, 37)) + factor * rng.normal(size=(2, n, 1))
    x, y = (sample * np.geomspace(1, 1 / spread, 37) for sample in (x, y[7:]))
    pool = recipes.two_sample.prepare(
        lambda rng: (x * unit, y * unit), np.random.default_rng(0), "pooled", 5
    )
    relabel = relabeller(center(x), center(y), np.random.default_rng(0))
    scores = np.array([recipes._two_sample_scores(*relabel(), True)[1] for _ in range(5)])
    found = np.hstack([pool.finite, pool.maxima._columns.T])
    assert found == pytest.approx(scores, rel=1e-5, abs=ustatistics.ROUGH_TOLERANCE)


@pytest.mark.parametrize(
    ("table", "tests"),
    [
        (
            ["table1", "grid.p=[30]"],
            {"identity": "czz_identity", "sphericity": "czz_sphericity"}
            | {"lw": "ledoit_wolf", "schott": "schott_independence"},
        ),
        (
            ["table11", "grid.p=[30,220]"],
            {"chen": "li_chen", "sriva": "srivastava_yanagihara", "schott": "schott_2samp"}
            | {"schott_variant": "simstudy.paper.misprints:schott_with_n"},
        ),
    ],
)
def test_rivals_that_share_a_step_are_the_public_tests(tmp_path, table, tests):
    name, grid = table
    alone = [f"+methods.{label}_alone='{test}'" for label, test in tests.items()]
    small = [grid, "replicates=3", "~methods.u", "~report", "cluster=serial"]
    pvalues = simstudy.run(name, [*small, *alone], tmp_path).replicates["pvalue"]
    for label in tests:
        assert pvalues.sel(test=label).notnull().all()
        assert np.array_equal(pvalues.sel(test=label), pvalues.sel(test=f"{label}_alone"))
