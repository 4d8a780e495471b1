"""Two estimates, of which the second has heavy tails."""


def generate(rng):
    return {"a": rng.normal(), "b": rng.standard_t(1)}


def fit(a, b):
    return {"estimate": {"a": a, "b": b}}
