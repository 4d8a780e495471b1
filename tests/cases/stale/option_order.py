"""A procedure that tests only the first hypothesis of a mapping."""


def generate(rng):
    return {"p": {"primary": rng.beta(0.1, 1), "secondary": rng.random()}}


def fit(p, levels):
    first = next(iter(levels))
    return bool(p[first] <= levels[first])
