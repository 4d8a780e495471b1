"""Shares of variation, against closed forms and least squares."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import simstudy
from simstudy.summarise.effects import decompose
from simstudy.threads import one_thread

A, B = np.linspace(-1, 1, 4)[:, None, None], np.linspace(-1, 1, 3)[None, :, None]
RATES = 0.5 + 0.2 * A + 0.12 * B + 0.1 * A * B + np.zeros(6)
PARTS = {(0,): (0.2 * A).var(), (1,): (0.12 * B).var(), (0, 1): (0.1 * A * B).var()}
SHARES = {term: part / sum(PARTS.values()) for term, part in PARTS.items()}


def independent(variances):
    return sparse.diags(np.sqrt(variances).ravel()).tocsr()


@pytest.mark.parametrize("is_common", [False, True])
def test_shares_are_unbiased_and_their_errors_right_at_20_replicates(is_common):
    """With common random numbers, the cells along the first axis share their uniforms."""
    rng, found, n_studies = np.random.default_rng(1), [], 120
    for _ in range(n_studies):
        events = rng.random((1 if is_common else 4, 3, 6, 20)) < RATES[..., None]
        rates = events.mean(axis=-1)
        errors = independent(rates * (1 - rates) / 19)
        if is_common:
            weights = (events - rates[..., None]).reshape(72, 20) / np.sqrt(20 * 19)
            sources = 20 * (np.arange(72) % 18)[:, None] + np.arange(20)
            errors = sparse.csr_matrix((weights.ravel(), sources.ravel(), 20 * np.arange(73)))
        with one_thread():
            found.append(decompose(rates, errors).shares)
    for term, share in SHARES.items():
        values, errors = np.array([shares[term] for shares in found]).T
        # A ratio of unbiased sums keeps a bias of the order of its variance.
        assert abs(values.mean() - share) < 3.5 * values.std() / n_studies**0.5 + values.var()
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(
            values.std(), rel=3.5 / (2 * n_studies) ** 0.5
        )
    idle, errors = np.array([shares[2,] for shares in found]).T
    assert np.mean(idle < 3 * errors) > 0.95
    assert idle.mean() < (0.035 if is_common else 0.012)


def test_with_holes_a_term_gets_what_it_adds_to_all_that_do_not_contain_it():
    rng = np.random.default_rng(2)
    values = np.where(rng.random((4, 3, 5)) < 0.25, np.nan, rng.normal(size=(4, 3, 5)) + 3 * A)
    cells = pd.DataFrame(np.argwhere(np.isfinite(values))).astype(str)
    y, variances = values[np.isfinite(values)], rng.uniform(0, 0.05, values.shape)

    def projection(*terms):
        x = np.hstack([pd.get_dummies(cells[list(t)].agg(",".join, axis=1)) for t in terms]) * 1.0
        return x @ np.linalg.pinv(x, 1e-10)

    def net(form):
        return y @ form @ y - np.diag(form) @ variances[np.isfinite(values)]

    found, total = decompose(values, independent(variances)), net(np.eye(len(y)) - 1 / len(y))
    main = projection((0,), (1, 2)) - projection((1, 2))
    pair = projection((0, 1), (0, 2), (1, 2)) - projection((0, 2), (1, 2))
    assert found.shares[0,].value == pytest.approx(net(main) / total)
    assert found.shares[0, 1].value == pytest.approx(net(pair) / total)
    assert found.totals[0].value == pytest.approx(net(np.eye(len(y)) - projection((1, 2))) / total)


def test_an_idle_factor_gets_nothing_from_an_exclusion_that_ties_it_to_another():
    active, idle = np.indices((5, 5))
    values = np.where(idle <= active, active**2.0, np.nan)
    shares = decompose(values, independent(np.zeros(25))).shares
    assert shares[1,].value < 1e-12 and shares[0,].value > 0.5
    tied = decompose(np.where(idle == active, values, np.nan), independent(np.zeros(25)))
    assert np.isnan(tied.shares[0,].value) and tied.shares[()].value == 1


def test_noise_alone_has_no_shares():
    found = decompose(np.random.default_rng(3).normal(size=(8, 9, 7)), independent(np.ones(504)))
    assert found.variance == 0 and np.isnan([*found.shares.values()]).all()


def test_effects_of_a_study(factorial, cube_only):
    parts = {"shift": np.var([0, 1, 2, 3]), "slope": np.var([0, 1.5])}
    effects = factorial.effects("bias")
    assert effects.query("test == 'off'")["factor"].tolist()[:2] == ["shift", "slope"]
    for row in effects.itertuples():
        assert abs(row.share - parts.get(row.factor, 0) / sum(parts.values())) < 4 * row.mcse < 0.04
    pd.testing.assert_frame_equal(cube_only(factorial).effects("bias"), effects)


def test_coverage_of_imported_replicates_at_20_a_cell():
    misses = np.random.default_rng(4).random((4, 3, 12, 20)) > RATES[..., :1, None]
    frame = pd.DataFrame(
        np.argwhere(np.ones(misses.shape)), columns=["a", "b", "idle", "replicate"]
    )
    frame = frame.assign(estimate=5.0 * misses.ravel(), se=1.0)
    results = simstudy.from_frame(frame, by=["a", "b", "idle"], truth=0)
    effects = results.effects("coverage").set_index("factor")
    expected = {"a": SHARES[0,], "b": SHARES[1,], "a × b": SHARES[0, 1], "idle": 0, "the rest": 0}
    for factor, share in expected.items():
        assert abs(effects.loc[factor, "share"] - share) < 3.5 * effects.loc[factor, "mcse"] < 0.3
