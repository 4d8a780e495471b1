"""A method that imports a setting as it runs."""


def generate(rng):
    return rng.normal(0, 1, 10)


def fit(x):
    from worker_settings import SHIFT

    return {"estimate": x.mean() + SHIFT}
