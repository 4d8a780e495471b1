"""What R returns, against SciPy and against R without the bridge."""

import subprocess

import numpy as np
import pytest
from scipy import stats

from simstudy.contract.outputs.reader import Reader

FITS = {
    "lm": ("stats", "lm(mpg ~ wt + factor(cyl), mtcars)"),
    "glm": ("stats", "glm(am ~ wt, binomial, mtcars)"),
    "quasi": ("stats", "glm(carb ~ wt, quasipoisson, mtcars)"),
    "coxph": ("survival", "coxph(Surv(time, status) ~ age + sex, lung)"),
    "lmer": ("lme4", "lmer(Reaction ~ Days + (Days | Subject), sleepstudy)"),
    "rma": ("metafor", "rma(mpg, wt, mods = ~hp, data = mtcars, test = 'knha')"),
}
# The columns of each summary's own table: the estimate, its error, and the p-value.
COLUMNS = {"coxph": "c(1, 3, 5)", "lmer": "1:2", "rma": "c('estimate', 'se', 'pval')"}


def test_the_t_test_equals_scipys_on_the_same_data(throwaway):
    throwaway.model("def two(rng, mean): return rng.normal(mean, 2, 8), rng.normal(size=12)")
    methods = {
        "welch": "stats::t.test",
        "student": {"name": "stats::t.test", "var.equal": True},
        "scipy_welch": {"name": "scipy.stats:ttest_ind", "equal_var": False},
        "scipy_student": "scipy.stats:ttest_ind",
    }
    throwaway.configure(generator="model.py:two", methods=methods)
    pvalues = throwaway.run().replicates["pvalue"]
    for test in ("welch", "student"):
        np.testing.assert_allclose(pvalues.sel(test=test), pvalues.sel(test=f"scipy_{test}"), 1e-10)


def test_an_htest_of_two_means_estimates_their_difference(in_r):
    x, y = np.random.default_rng(0).normal(size=(2, 9))
    found = in_r("f <- function(x, y) t.test(x, y)")("f", x, y, role="method")
    test, difference = stats.ttest_ind(x, y, equal_var=False), x.mean() - y.mean()
    expected = {"pvalue": test.pvalue, "statistic": test.statistic, "df": test.df}
    expected |= {"estimate": difference, "se": difference / test.statistic}
    expected["ci_low"], expected["ci_high"] = test.confidence_interval()
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("name", FITS)
def test_a_fit_gives_the_numbers_of_its_own_summary(name, in_r, numbers_from_r, rscript, tmp_path):
    package, fit = FITS[name]
    probe = f"quit(status = !nzchar(system.file(package = '{package}')))"
    if package != "stats" and subprocess.run([rscript, "-e", probe]).returncode:
        pytest.skip(f"needs the R package {package}")
    library = f"suppressMessages(library({package}))\n"
    columns = Reader().read(in_r(f"{library}f <- function() {fit}")("f", role="method"))
    table = f"as.matrix(coef(summary({fit})))[, {COLUMNS.get(name, 'c(1, 2, 4)')}]"
    fields = ("estimate", "se", "pvalue")
    ours = [value for field in fields for (_, key), value in columns.items() if key == field]
    assert ours == pytest.approx(numbers_from_r(f"{library}numbers <- {table}", tmp_path), 1e-9)
    dfs = {value for (_, key), value in columns.items() if key == "df"}
    assert dfs == {"lm": {28}, "quasi": {30}, "rma": {30}}.get(name, set())


def test_plain_values_are_read_as_pythons_are(in_r):
    cases = {
        "0.25": {("", "pvalue"): 0.25},
        "c(p = TRUE)": {("p", "reject"): 1},
        "c(a = 0.1, b = 0.2)": {("a", "pvalue"): 0.1, ("b", "pvalue"): 0.2},
        "c(a = TRUE, b = NA)": {("a", "reject"): 1, ("b", "reject"): np.nan},
        "data.frame(term = 1:2, reject = c(NA, TRUE))": {
            ("1", "reject"): np.nan,
            ("2", "reject"): 1,
        },
        "c(estimate = 0.1, steps = 3)": {("", "estimate"): 0.1, ("", "metric:steps"): 3},
        "list(estimate = c(x = 2), std.error = 1L, conf.low = 0, conf.high = 4)": {
            ("", key): value
            for key, value in {"estimate": 2, "se": 1, "ci_low": 0, "ci_high": 4}.items()
        },
        "data.frame(term = c('u', 'v'), p.value = c(0.1, 0.2))": {
            ("u", "pvalue"): 0.1,
            ("v", "pvalue"): 0.2,
        },
        "list(one = list(estimate = 1), two = list(estimate = c(u = 2, v = 3)))": {
            ("one", "estimate"): 1,
            ("two.u", "estimate"): 2,
            ("two.v", "estimate"): 3,
        },
    }
    refusals = {
        "c(estimate = c(x = 0.5), se = 0.1)": "the name 'estimate.x'",
        "ecdf(1:3)": "R value of class ecdf",
        "c(a = NA, b = NA)": "NaN",
        "list(a = 0.1, a = 0.2)": "different names",
    }
    codes = [*cases, *refusals]
    call = in_r(f"f <- function(i) switch(i, {', '.join(codes)})")
    for number, code in enumerate(codes, 1):
        if code in cases:
            found = Reader().read(call("f", number, role="method"))
            assert found == pytest.approx(cases[code], nan_ok=True)
        else:
            with pytest.raises(Exception, match=refusals[code]):
                Reader().read(call("f", number, role="method"))
