"""A trial with survival times, and three estimators of its log hazard ratio.

The design is the example of Morris, White and Crowther (2019), Statistics in Medicine 38(11), with
the sample size and follow-up of their published code.
"""

import numpy as np


def trial(rng, n, gamma, theta, rate, follow_up):
    """The hazard at time t is rate * gamma * t**(gamma - 1) * exp(theta * treated)."""
    treated = rng.binomial(1, 0.5, n)
    time = (rng.exponential(size=n) / (rate * np.exp(theta * treated))) ** (1 / gamma)
    return {"time": np.minimum(time, follow_up), "event": time <= follow_up, "treated": treated}


def exponential(time, event, treated):
    events, exposure = np.bincount(treated, event), np.bincount(treated, time)
    return {"estimate": np.diff(np.log(events / exposure))[0], "se": np.sqrt(np.sum(1 / events))}


def weibull(time, event, treated):
    """The log cumulative hazard is linear in the treatment and in log t, with slope gamma."""
    x = np.column_stack([np.ones(len(time)), treated, np.log(time)])

    def derivatives(b):
        hazard, extra = np.exp(x @ b), np.array([0, 0, event.sum() / b[2]])
        return x.T @ (event - hazard) + extra, (x.T * hazard) @ x + np.diag(extra / b[2])

    return newton(derivatives, np.array([np.log(event.sum() / time.sum()), 0, 1]), 1)


def cox(time, event, treated):
    order = np.argsort(-time)
    event, treated = event[order], treated[order]
    ones, zeros = np.cumsum(treated)[event], np.cumsum(1 - treated)[event]  # those at risk

    def derivatives(b):
        share = ones * np.exp(b) / (ones * np.exp(b) + zeros)
        return [np.sum(treated[event] - share)], [[np.sum(share * (1 - share))]]

    return newton(derivatives, np.zeros(1), 0)


def newton(derivatives, b, index):
    """Maximise a log likelihood from its score and information, and report b[index]."""
    for _ in range(50):
        score, information = derivatives(b)
        step = np.linalg.solve(information, score)
        b = b + step
        if converged := abs(step).max() < 1e-8:
            break
    se = np.sqrt(np.linalg.inv(information)[index, index])
    return {"estimate": b[index], "se": se, "converged": converged}
