"""A sample mean, whose truth is 0.25."""


def generate(rng):
    return rng.normal(0.25, 1, 100)


def fit(x):
    return {"estimate": x.mean()}
