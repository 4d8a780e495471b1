"""How near `simstudy.solve` comes to exact answers, over the seeds 0 to 99."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import solve_model as model
from scipy import stats

import simstudy

SEEDS, POWER, ALPHA = range(100), 0.8, 0.05


def binomial_power(n: int) -> float:
    x = np.arange(n + 1)
    return stats.binom.pmf(x, n, 0.4) @ (model.binomial(x, n) <= ALPHA)


def poisson_power(n: int) -> float:
    x = np.arange(500)
    return stats.poisson.pmf(x, 0.15 * n) @ (model.poisson(x, n) <= ALPHA)


def fisher_power(n: int) -> float:
    x = np.arange(n + 1)
    rejects = model.fisher(x[:, None], x, n) <= ALPHA
    return stats.binom.pmf(x, n, 0.6) @ rejects @ stats.binom.pmf(x, n, 0.3)


def t_power(n: Any, effect: float) -> Any:
    df = 2 * n - 2
    return stats.ncf.sf(stats.f.isf(ALPHA, 1, df), 1, df, effect**2 * n / 2)


def solutions(generator: str, method: str, bounds: tuple[int, int], **more: Any) -> pd.DataFrame:
    file, rows = Path(model.__file__), []
    study = {"generator": f"{file}:{generator}", "methods": {method: f"{file}:{method}"}, **more}
    for seed in SEEDS:
        with (
            tempfile.TemporaryDirectory() as out,
            contextlib.redirect_stderr(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            seeded = study | {"seed": seed, "cluster": "serial", "verify": False}
            found = simstudy.solve(seeded, "n", bounds, POWER, out=out)
            rows.append(found.to_dataframe().reset_index())
    return pd.concat(rows)


def exact_test(generator: str, method: str, power: Callable[[int], float], high: int) -> None:
    powers = pd.Series({n: power(n) for n in range(10, high + 1)})
    first, stays = powers.index[powers >= POWER][0], powers.index[powers < POWER][-1] + 1
    found = solutions(generator, method, (10, high))
    there = powers.reindex(found["solution"])
    print(
        f"{method}: the power at the answer is at least {POWER - 0.01:g} in "
        f"{(there >= POWER - 0.01).sum()}; the first n, {first}, is found in "
        f"{(found['solution'] == first).sum()}, and that from which it stays, {stays}, in "
        f"{(found['stays_from'] == stays).sum()}; {found['replicates'].mean():,.0f} replicates; "
        f"{(found['status'] == 'solved').sum()} solved",
        flush=True,
    )


def t_test() -> None:
    sizes = np.arange(10, 1001)
    every = solutions("t_statistic", "student", (10, 1000), grid={"effect": [0.2, 0.5, 0.8]})
    for effect in every["effect"].unique():
        found, exact = every[every["effect"] == effect], sizes[t_power(sizes, effect) >= POWER][0]
        held = (found["ci_low"] <= exact) & (exact <= found["ci_high"])
        widths = (found["ci_high"] - found["ci_low"]) / 2 / found["solution"]
        print(
            f"t-test, effect {effect}: n = {exact} is held by {held.sum()} intervals; "
            f"{found['replicates'].mean():,.0f} replicates, and at most "
            f"{found['replicates'].max():,}; the largest half-width is {widths.max():.1%}",
            flush=True,
        )


def main() -> None:
    t_test()
    exact_test("successes", "binomial", binomial_power, 100)
    exact_test("events", "poisson", poisson_power, 200)
    exact_test("two_arms", "fisher", fisher_power, 100)


if __name__ == "__main__":
    main()
