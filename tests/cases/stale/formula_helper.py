"""A function that is named only inside a formula."""

import pandas as pd
import statsmodels.formula.api as smf


def dose(x):
    return x / 1


def generate(rng):
    x = rng.normal(size=50)
    return pd.DataFrame({"x": x, "y": x + rng.normal(size=50)})


def fit(data):
    return {"estimate": smf.ols("y ~ dose(x)", data).fit().params.iloc[1]}
