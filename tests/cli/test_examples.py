"""The studies of ``simstudy new --example``, against what theory or another program says."""

import runpy

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

import simstudy
from simstudy.cli import main


@pytest.fixture
def example(tmp_path):
    def example(name, replicates):
        assert main(["new", "--example", name, str(tmp_path)]) == 0
        return simstudy.run(
            tmp_path, ["cluster=serial", f"replicates={replicates}"], tmp_path / "out"
        )

    return example


def assert_near(measure, name, expected):
    assert (abs(measure[name] - expected) < 4 * measure["mcse"]).all()


def test_benjamini_and_hochberg(example):
    rates = example("fdr", 500).measure("mean", metric="fdp").sel(test="bh")
    assert_near(rates, "mean", 0.05 * rates["m0"] / 100)


def test_regression(example):
    coverage = example("regression", 100).measure("coverage").sel(spread=0, test="classical.dose")
    assert (stats.binom.cdf(100 * coverage["coverage"].round(2), 100, 0.95) > 1e-4).all()


def test_curve(example, tmp_path):
    results = example("curve", 200)
    bias = results.measure("bias")
    assert_near(bias.sel(shape=1), "bias", 0)
    assert_near(bias.isel(test=(bias["method"] == "Kaplan-Meier").values), "bias", 0)
    assert bias["term"].values.tolist() == [0.25, 0.5, 0.75, 1, 1.25, 1.5] * 2
    dashed = results.plot("mean", metric="estimate").axes[1].lines[-1]
    assert dashed.get_ydata() == pytest.approx(stats.weibull_min(1.5).sf(dashed.get_xdata()))

    model = runpy.run_path(str(tmp_path / "model.py"))
    time, event, _ = model["cohort"](np.random.default_rng(0), 200, 1.5, 4).values()
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    ours = model["kaplan_meier"](time, event)["estimate"]
    assert ours.to_numpy() == pytest.approx(theirs.evaluate(model["TIMES"]))


def test_survival(example, tmp_path):
    bias = example("survival", 500).measure("bias")
    assert_near(bias.sel(test=["Weibull", "Cox"]), "bias", 0)
    # The exponential model estimates the log ratio of events to time at risk.
    laws = [stats.weibull_min(1.5, scale=rate ** (-1 / 1.5)) for rate in 0.1 * np.exp([0, -0.5])]
    rates = [law.cdf(5) / law.expect(lambda t: min(t, 5)) for law in laws]
    assert_near(bias.sel(test="Exponential", gamma=1.5), "bias", np.log(rates[1] / rates[0]) + 0.5)

    model = runpy.run_path(str(tmp_path / "model.py"))
    data = model["trial"](np.random.default_rng(0), 300, 1.5, -0.5, 0.1, 5)
    time, event, treated = data.values()
    cox, ours = sm.PHReg(time, treated, event).fit(), model["cox"](**data)
    assert (ours["estimate"], ours["se"]) == pytest.approx((cox.params[0], cox.bse[0]))

    def deviance(b):
        law = stats.weibull_min(b[2], scale=np.exp(-(b[0] + b[1] * treated) / b[2]))
        return -np.where(event, law.logpdf(time), law.logsf(time)).sum()

    best = optimize.minimize(deviance, [-2, 0, 1]).x
    assert model["weibull"](**data)["estimate"] == pytest.approx(best[1], abs=1e-4)


def test_imputation(example, tmp_path):
    # Proper imputation and complete cases cover at 95%. Imputing predictions falls far short.
    coverage = example("imputation", 100).measure("coverage")["coverage"]
    counts = (100 * coverage.sel(test=["listwise", "rubin[how=norm]"])).round()
    assert (stats.binom.cdf(counts, 100, 0.95) > 1e-4).all()
    assert (coverage.sel(test="rubin[how=norm.predict]") < 0.8).all()

    model, rng = runpy.run_path(str(tmp_path / "model.py")), np.random.default_rng(0)
    data = model["incomplete"](rng, 50, "y")
    copies = model["imputed"](data, rng, "pmm", donors=3)
    assert np.isin(copies[..., 1], data[:, 1]).all()
    # Rubin's rules, with the degrees of freedom of Barnard and Rubin.
    fits = [stats.linregress(*copy.T) for copy in copies]
    between = 1.2 * np.var([fit.slope for fit in fits], ddof=1)
    total = np.mean([fit.stderr**2 for fit in fits]) + between
    old, observed = 4 * (total / between) ** 2, 49 / 51 * 48 * (1 - between / total)
    expected = [np.mean([fit.slope for fit in fits]), total**0.5, old * observed / (old + observed)]
    assert list(model["rubin"](copies).values()) == pytest.approx(expected)


def test_causal(example):
    results = example("causal", 60)
    bias = results.measure("bias")
    misled = ["standardised[wrong=outcome]", "weighted[wrong=propensity]"]
    assert_near(bias.drop_sel(test=misled), "bias", 0)
    assert (bias["bias"] > 4 * bias["mcse"]).sel(test=misled).all()
    # The linear predictor without treatment is normal, so the truth is a single integral.
    law, truth = stats.norm(-0.5, 1.25**0.5), results.computed_truth(0)[""]
    exact = law.expect(lambda z: special.expit(z + 0.5) - special.expit(z))
    assert truth.value == pytest.approx(exact, abs=5 * truth.mcse)
