"""Give the result objects of statsmodels and SciPy our field names. Neither is imported here."""

from itertools import product
from typing import Any

import numpy as np

from simstudy.contract.outputs.numbers import is_frame, is_series, named


def library_fields(value: Any) -> dict[str, Any] | None:
    """Give the fields and metrics of a result that names them otherwise, or else None."""
    if type(value).__name__ == "LinregressResult":
        return _line(value)
    is_statsmodels = type(value).__module__.startswith("statsmodels.")
    if hasattr(value, "params") and (hasattr(value, "bse") or is_statsmodels):
        return None if hasattr(value, "pvalue") else _fit(value)
    if is_statsmodels:
        if hasattr(value, "effect") and getattr(value, "distribution", None) in ("t", "norm"):
            return _contrasts(value)
        if is_frame(getattr(value, "table", None)) and "pvalue" in value.table:
            return _term_tests(value.table)
        if hasattr(value, "se_mean") or (hasattr(value, "predicted") and hasattr(value, "se")):
            return _predictions(value)
    return None


def _fit(fit: Any) -> dict[str, Any]:
    """A result for each coefficient. Its intervals are Wald's, so they need no storing."""
    names = _coefficient_names(fit)
    parts: dict[str, Any] = {"estimate": named(names, np.ravel(fit.params))}
    if hasattr(fit, "bse"):
        pvalues = np.ravel(fit.pvalues)
        # A penalty that sets a coefficient to 0 has not failed, and does not reject.
        pvalues = np.where(np.isnan(pvalues) & (np.ravel(fit.params) == 0), 1, pvalues)
        parts |= {"se": named(names, np.ravel(fit.bse)), "pvalue": named(names, pvalues)}
    if hasattr(fit, "cov_re") and hasattr(fit, "k_fe"):
        # MixedLM's params, bse and pvalues are of variances over the residual one. It gives no
        # error for the variances themselves.
        for name in list(parts["estimate"])[fit.k_fe :]:
            parts["estimate"][name] *= fit.scale
            del parts["se"][name], parts["pvalue"][name]
    if getattr(fit, "use_t", False):
        parts["df"] = getattr(fit, "df_resid_inference", fit.df_resid)
    reported = getattr(fit, "mle_retvals", None) or {}
    return parts | {"converged": reported.get("converged", getattr(fit, "converged", None))}


def _coefficient_names(fit: Any) -> list[Any]:
    estimates, model = fit.params, getattr(fit, "model", None)
    offered = (
        estimates.index if is_series(estimates) else None,
        getattr(model, "exog_names", None),
        # A mixed or time-series model has more parameters than regressors.
        getattr(getattr(model, "data", None), "param_names", None),
        range(len(estimates)),
    )
    names = next(names for names in offered if names is not None and len(names) == len(estimates))
    if np.size(estimates) > len(estimates):
        # A multinomial model has a column of coefficients for each equation.
        return list(product(names, getattr(estimates, "columns", range(estimates.shape[1]))))
    return list(names)


def _line(line: Any) -> dict[str, Any]:
    """SciPy's ``linregress`` keeps no sample size, but t² = df r² / (1 − r²) gives its df."""
    with np.errstate(all="ignore"):
        df = np.rint(np.divide(line.slope, line.stderr * line.rvalue) ** 2 * (1 - line.rvalue**2))
    fields = {"pvalue": line.pvalue, "estimate": line.slope, "se": line.stderr, "df": df}
    return fields | {"intercept": line.intercept, "rvalue": line.rvalue}


def _contrasts(test: Any) -> dict[str, Any]:
    """The result of ``t_test``."""
    fields = {"pvalue": test.pvalue, "statistic": test.statistic}
    return fields | {"estimate": test.effect, "se": test.sd} | _df(test)


def _term_tests(table: Any) -> dict[str, Any]:
    """The table of ``wald_test_terms``, whose entries may be arrays of one number."""
    return {
        name: named(table.index, [np.asarray(entry).item() for entry in table[name]])
        for name in ("pvalue", "statistic")
    }


def _predictions(result: Any) -> dict[str, Any]:
    """The means of ``get_prediction``, by position."""
    names = ("predicted_mean", "se_mean") if hasattr(result, "se_mean") else ("predicted", "se")
    estimate, se = (np.asarray(getattr(result, name)) for name in names)
    fields = {"estimate": estimate, "se": se} | _df(result)
    if hasattr(result, "linpred"):
        # These intervals are Wald's on the scale of the link, and not on that of the mean.
        fields["ci_low"], fields["ci_high"] = np.asarray(result.conf_int()).T
    return fields


def _df(result: Any) -> dict[str, Any]:
    """The degrees of freedom, if the result refers to Student's t."""
    return {"df": result.dist_args[0]} if len(getattr(result, "dist_args", ())) else {}
