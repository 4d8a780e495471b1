"""A linear model whose noise may grow with one of its predictors."""

import numpy as np
import pandas as pd
import statsmodels.api as sm


def linear_model(rng, n, spread):
    """The truth names each coefficient as the fit will."""
    truth = pd.Series({"const": 1.0, "dose": 0.5, "age": 0.0})
    x = pd.DataFrame({"const": 1.0, "dose": rng.normal(size=n), "age": rng.normal(size=n)})
    noise = np.exp(spread * x["dose"]) * rng.normal(size=n)
    return {"y": x @ truth + noise, "x": x, "truth": truth}


def least_squares(y, x, errors="nonrobust"):
    """A statsmodels fit gives one result for each term: its estimate, se and p-value."""
    return sm.OLS(y, x).fit(cov_type=errors, use_t=True)
