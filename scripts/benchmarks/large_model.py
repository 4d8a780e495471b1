"""A meta-analysis of k trials, with a bias that grows with each trial's standard error."""

import numpy as np


def meta(rng, k, tau2, n, law, mu, inflation):
    v = 4 / rng.integers(n // 2, n * 2, k)
    u = rng.normal(size=k) if law == "normal" else rng.exponential(size=k) - 1
    return {"y": mu + np.sqrt(tau2) * u + (rng.normal(size=k) + inflation) * np.sqrt(v), "v": v}


def fe(y, v):
    """The fixed-effect estimate."""
    w = 1 / v
    return {"estimate": w @ y / w.sum(), "se": w.sum() ** -0.5}


def dl(y, v):
    """DerSimonian and Laird's."""
    w = 1 / v
    q = w @ (y - fe(y, v)["estimate"]) ** 2
    return fe(y, v + max(0, (q - len(y) + 1) / (w.sum() - w @ w / w.sum())))
