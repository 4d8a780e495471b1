"""A fitter that takes one step from its last solution, as with ``warm_start=True``."""


class Fitter:
    mean = 0.0

    def fit(self, x):
        self.mean += 0.5 * (x.mean() - self.mean)
        return self.mean


def generate(rng):
    return rng.normal(4, 1, 10)


def fit(x, fitter):
    return {"estimate": fitter.fit(x)}
