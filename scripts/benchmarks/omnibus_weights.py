"""Choose the omnibus's weights, on scenarios that no study in the manual uses.

    python scripts/benchmarks/omnibus_weights.py expression.csv --group class

The weights maximise the mean power at level 0.05, less half of the worst shortfall from any
scaled order, over powers of two. No scaled order may weigh less than 1/8, so that each can still
find a signal that only it sees. Signals were set to give the best earlier test a power near 0.7.
"""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np

from simstudy.generators import resample_groups, two_samples
from simstudy.methods.means import omnibus, two_sample
from simstudy.methods.options import ORDERS, Options
from simstudy.methods.ranking import Ranking

RESAMPLES = 299
WEIGHTS = (0, 0.125, 0.25, 0.5, 1, 2, 4)
# n_x, n_y, p, sparsity, signal and signs, and then how the noise differs from independent Gaussian.
SYNTHETIC = [
    (15, 25, 100, 0.01, 1.3, "positive", {}),
    (25, 25, 300, 0.3, 0.25, "mixed", {}),
    (15, 15, 100, 0.6, 0.29, "positive", {"covariance": "ar1", "correlation": 0.3}),
    (25, 15, 150, 0.03, 1.0, "mixed", {"covariance": "ar1", "correlation": 0.7}),
    (30, 30, 100, 0.2, 0.31, "mixed", {"covariance": "block", "correlation": 0.7}),
    (15, 20, 400, 0.05, 0.67, "positive", {"covariance": "banded", "correlation": 0.45}),
    (30, 20, 60, 1, 0.23, "positive", {"covariance": "block", "distribution": "t"}),
    (40, 40, 50, 0.1, 0.34, "mixed", {"covariance": "ar1", "correlation": 0.9}),
]
ADDED = [
    (15, 15, 100, 0.01, 1.7, "positive"),
    (12, 22, 300, 0.03, 1.0, "mixed"),
    (15, 15, 60, 0.25, 0.53, "positive"),
    (20, 15, 400, 0.3, 0.34, "mixed"),
    (15, 15, 150, 0.7, 0.15, "positive"),
    (18, 18, 50, 1, 0.23, "mixed"),
]
REAL = [(7, 7, 10), (12, 7, 4), (7, 7, 20)]


def scenarios(file: str, group: str) -> Iterator[partial]:
    for *design, signs, noise in SYNTHETIC:
        named = dict(zip(("n_x", "n_y", "p", "sparsity", "signal"), design, strict=True))
        yield partial(two_samples, signs=signs, **named, **noise)
    prepared = resample_groups.prepare(file, group)
    for design in ADDED + REAL:
        named = dict(zip(("n_x", "n_y", "p", "sparsity", "signal", "signs"), design, strict=False))
        labels = "real" if design in REAL else "random"
        yield partial(
            resample_groups, file=file, group=group, labels=labels, prepared=prepared, **named
        )


def reciprocal_pvalues(generate: partial, seed: list[int]) -> np.ndarray:
    """By part and resample, the data first."""
    rng = np.random.default_rng(seed)
    options = Options.checked(ORDERS, "min", "auto", RESAMPLES, None, True, rng, None)
    plan = two_sample.plan(options, *generate(rng))
    rows = np.vstack([plan.observed, plan.draw(RESAMPLES)])
    each = [one.scores(rows, one.totals(rows)[0]) for one in omnibus.scorers(plan)]
    evidence = np.vstack([Ranking(scores, options).by_order for scores in each])
    return np.exp(np.minimum(evidence, 50)).astype(np.float32)


def power(adaptive: np.ndarray) -> np.ndarray:
    return ((adaptive >= adaptive[..., :1]).mean(axis=-1) <= 0.05).mean(axis=-1)


def choose(ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coordinate ascent; ``ranks`` is by part, scenario, replicate and resample."""
    best, weights = power(ranks[: len(ORDERS)]).max(axis=0), np.ones(len(ranks), np.float32)

    def merit(adaptive: np.ndarray) -> float:
        found = power(adaptive)
        return found.mean() - (best - found).max() / 2

    for _ in range(4):
        for part in range(len(ranks)):
            weights[part] = 0
            rest = np.tensordot(weights, ranks, 1)
            allowed = WEIGHTS[part < len(ORDERS) :]
            weights[part] = max(allowed, key=lambda w: merit(rest + w * ranks[part]))
    return weights, power(np.tensordot(weights, ranks, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", help="samples in rows, genes in columns, and a column of groups")
    parser.add_argument("--group", default="class", help="the column of groups (default: class)")
    args = parser.parse_args()
    ranks = [
        [reciprocal_pvalues(generate, [index, replicate]) for replicate in range(250)]
        for index, generate in enumerate(scenarios(args.data, args.group))
    ]
    weights, found = choose(np.ascontiguousarray(np.moveaxis(np.array(ranks), 2, 0)))
    for name, row in zip(("scaled", "whitened"), weights.reshape(2, -1), strict=True):
        print(name, dict(zip(ORDERS, row.tolist(), strict=True)))
    print("power", found.round(2), f"mean {found.mean():.3f}")


if __name__ == "__main__":
    main()
