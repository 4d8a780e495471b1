"""Many tests at once, and what a procedure for them discovers."""

import numpy as np
from scipy.special import ndtr


def many_tests(rng, m, m0, effect):
    """One-sided z-tests, of which m0 have a true null. Methods get ps, and the score the truth."""
    is_real = np.arange(m) >= m0
    return {"ps": ndtr(-rng.normal(effect * is_real)), "truth": is_real}


def bonferroni(ps):
    return np.minimum(len(ps) * ps, 1)


def discoveries(adjusted, truth, q):
    """Score one data set. The mean of fdp is the false discovery rate."""
    found = adjusted <= q
    return {
        "fdp": np.sum(found & ~truth) / max(found.sum(), 1),
        "power": found[truth].mean() if truth.any() else np.nan,
    }
