"""Results of statsmodels and SciPy, against what those libraries say of them elsewhere."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from simstudy.contract.outputs.reader import Reader

pytestmark = pytest.mark.filterwarnings("ignore")

rng = np.random.default_rng(0)
GROUPS, X = np.repeat(np.arange(30), 5), rng.normal(size=150)
Y = X + 2 * rng.normal(size=30)[GROUPS] + 3 * rng.normal(size=150)
DATA = pd.DataFrame({"g": GROUPS, "f": GROUPS % 3, "x": X, "y": Y, "won": 1 * (Y > 0)})
OLS = smf.ols("y ~ x + C(f)", DATA).fit()


def table(value):
    return pd.Series(Reader().read(value)).unstack()


def intervals(found):
    """As the manual says: a result's own, or else Wald's."""
    if "ci_low" in found:
        return found[["ci_low", "ci_high"]].to_numpy()
    half = found["se"] * stats.t.ppf(0.975, found.get("df", np.inf))
    return np.column_stack([found["estimate"] - half, found["estimate"] + half])


def test_the_variances_of_a_mixed_model_are_in_the_units_of_the_data():
    fit = smf.mixedlm("y ~ x", DATA, groups="g", re_formula="~x").fit()
    found = table(fit)
    variances = found.loc[["g Var", "g x x Cov", "x Var"]]
    assert variances["estimate"].tolist() == pytest.approx(fit.cov_re.values[np.tril_indices(2)])
    assert variances[["se", "pvalue"]].isna().all(axis=None)
    assert found.loc["x", ["estimate", "se"]].tolist() == [fit.fe_params["x"], fit.bse_fe["x"]]


def test_parameters_beyond_the_regressors_have_their_names():
    mixed = sm.MixedLM(Y, sm.add_constant(X), GROUPS).fit()
    assert table(mixed)["estimate"].to_dict() == pytest.approx(
        {"const": mixed.fe_params[0], "x1": mixed.fe_params[1], "Group Var": mixed.cov_re[0, 0]}
    )
    arima = sm.tsa.ARIMA(Y, order=(1, 0, 0)).fit()
    assert table(arima).loc["ar.L1", "estimate"] == arima.arparams[0]


@pytest.mark.parametrize("n", [4, 150])
def test_linregress_is_the_slope_of_least_squares(n):
    found, fit = table(stats.linregress(X[:n], Y[:n])), smf.ols("y ~ x", DATA[:n]).fit()
    np.testing.assert_allclose(intervals(found), fit.conf_int().loc[["x"]])
    assert found["pvalue"].item() == pytest.approx(fit.pvalues["x"])


@pytest.mark.parametrize(
    "result",
    [
        OLS.t_test("x = 1"),
        OLS.t_test("x = 1, Intercept = 0", use_t=False),
        OLS.get_prediction(DATA[:3]),
        smf.glm("won ~ x", DATA, family=sm.families.Binomial()).fit().get_prediction(DATA[:1]),
        smf.logit("won ~ x", DATA).fit(disp=False).get_prediction(DATA[:2]),
        sm.tsa.ARIMA(Y, order=(1, 0, 0)).fit().get_forecast(2),
    ],
)
def test_contrasts_and_predictions_have_the_librarys_intervals(result):
    np.testing.assert_allclose(intervals(table(result)), result.conf_int())


@pytest.mark.parametrize("scalar", [True, False])
def test_each_term_has_its_wald_test(scalar):
    expected = sm.stats.anova_lm(OLS, typ=3)["PR(>F)"].dropna().to_dict()
    assert table(OLS.wald_test_terms(scalar=scalar))["pvalue"].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("refit", [True, False])
def test_the_zeros_of_a_lasso_are_estimates(refit):
    found = table(smf.ols("y ~ x", DATA).fit_regularized(alpha=5, refit=refit))
    assert found["estimate"].tolist() == [0, 0]
    assert found.get("pvalue", pd.Series(1)).eq(1).all()
