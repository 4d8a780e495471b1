"""True nulls whose design is itself drawn at random, to search for where a test loses its level.

The traits of a null, such as ``shape="skewed"``, are the axes of a study. All else about it, such
as its size and how skewed it is, follows from those traits and from the number ``draw``.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from scipy.special import expit

from simstudy.generators.checks import checked_by_trial, require_choice, require_count
from simstudy.generators.noise import Array, correlate, equicorrelate

T = TypeVar("T")

TRAITS: dict[str, tuple[Any, ...]] = {
    "rows": ("few", "many"),
    "shape": ("mild", "skewed", "heavy", "discrete"),
    "dependence": ("independent", "correlated", "row_scale", "sectors"),
    "unequal": (False, True),
    "covariates": ("none", "continuous", "batches"),
    "family": ("gaussian", "binomial", "poisson"),
}
# The ranges of a group's rows, if few and if many, and of the columns.
SIZES = {
    "cov_1samp": ((10, 25), (26, 100), (8, 250)),
    "cov_2samp": ((12, 24), (25, 60), (5, 50)),
    "mean_1samp": ((10, 25), (26, 80), (10, 200)),
    "mean_2samp": ((7, 15), (16, 50), (10, 200)),
    "mean_ksamp": ((7, 12), (13, 30), (10, 150)),
    "glm_score": ((40, 70), (71, 200), (10, 120)),
}
# The chance that a data set of counts has a column of zeros, which the tests refuse, is below this.
CONSTANT_COLUMN = 0.005


def _pick(rng: np.random.Generator, choices: Sequence[T]) -> T:
    return choices[int(rng.integers(len(choices)))]


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """A log-uniform number, to three digits."""
    return float(f"{low * (high / low) ** rng.random():.3g}")


def _stream(*identity: Any) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(identity).encode()))


@dataclass(frozen=True)
class Law:
    """A distribution with mean 0 and variance 1. If ``mirrored``, every other column is negated."""

    name: str
    parameter: float = 0
    mirrored: bool = False

    def sample(self, rng: np.random.Generator, n: int, p: int) -> Array:
        """Draw n × p independent values."""
        a, size = self.parameter, (n, p)
        z: Array
        if self.name == "gamma":
            z = (rng.standard_gamma(a, size) - a) / math.sqrt(a)
        elif self.name == "lognormal":
            z = (rng.lognormal(-a * a / 2, a, size) - 1) / math.sqrt(math.expm1(a * a))
        elif self.name == "t":
            z = rng.standard_t(a, size) * math.sqrt(1 - 2 / a)
        elif self.name == "outliers":
            z = rng.normal(0, np.where(rng.random(size) < a, 5, 1)) / math.sqrt(1 + 24 * a)
        elif self.name == "poisson":
            z = (rng.poisson(a, size) - a) / math.sqrt(a)
        elif self.name == "genotype":
            z = (rng.binomial(2, a, size) - 2 * a) / math.sqrt(2 * a * (1 - a))
        else:
            z = rng.standard_normal(size)
        return z * (-1) ** np.arange(p) if self.mirrored else z

    def __str__(self) -> str:
        return "±" * self.mirrored + self.name + f"({self.parameter:g})" * bool(self.parameter)


def _draw_law(rng: np.random.Generator, shape: str, n: int, p: int) -> Law:
    zeros = min((CONSTANT_COLUMN / p) ** (1 / n), 0.95)
    genotypes = [("genotype", 1 - math.sqrt(zeros), 0.5)] if zeros > 0.6 else []
    ranges: dict[str, list[tuple[str, float, float]]] = {
        "mild": [("gaussian", 0, 0), ("gaussian", 0, 0), ("gamma", 10, 40), ("t", 12, 40)],
        "skewed": [("gamma", 0.5, 4), ("lognormal", 0.4, 1)],
        "heavy": [("t", 3, 8), ("outliers", 0.01, 0.1)],
        "discrete": [("poisson", -math.log(zeros), 3), *genotypes],
    }
    name, low, high = _pick(rng, ranges[shape])
    return Law(name, low and _between(rng, low, high), shape == "skewed" and rng.random() < 0.3)


@dataclass(frozen=True)
class Group:
    """Independent rows with mean 0, whose columns have the standard deviation ``scale``.

    With ``sectors``, the columns fall into that many runs. Each run has in each row a log-normal
    spread, whose logarithm has the standard deviation ``strength``. Otherwise ``strength`` is the
    correlation of the ``structure``.
    """

    n: int
    law: Law
    structure: str = "identity"
    strength: float = 0
    sectors: int = 0
    scale: float = 1

    def sample(self, rng: np.random.Generator, p: int) -> Array:
        """Draw the n × p values."""
        z = self.scale * self.law.sample(rng, self.n, p)
        if self.sectors:
            spreads = rng.lognormal(-(self.strength**2), self.strength, (self.n, self.sectors))
            return z * spreads[:, np.arange(p) * self.sectors // p]
        if self.structure == "factor":
            return equicorrelate(z, self.strength)
        return correlate(z, self.structure, self.strength)

    def __str__(self) -> str:
        structure = {0: self.structure, 1: "row scale"}.get(self.sectors, f"{self.sectors} sectors")
        parts = [f"{self.n} rows", str(self.law)]
        parts += [f"{structure} {self.strength:g}"] * bool(self.strength)
        return ", ".join(parts + [f"scale {self.scale:g}"] * (self.scale != 1))


def _with_dependence(rng: np.random.Generator, group: Group, dependence: str) -> Group:
    if dependence == "independent":
        return replace(group, structure="identity", strength=0, sectors=0)
    if dependence == "correlated":
        structure, high = _pick(rng, [("ar1", 0.9), ("block", 0.8), ("factor", 0.7)])
        return replace(group, structure=structure, strength=_between(rng, 0.25, high), sectors=0)
    sectors = 1 if dependence == "row_scale" else int(rng.integers(2, 9))
    return replace(group, strength=_between(rng, 0.2, 0.6), sectors=sectors)


def _unlike(rng: np.random.Generator, group: Group, other_law: Law) -> Group:
    """The group with another shape, or another spread, another correlation or both of those."""
    change = _pick(rng, ["shape", "spread", "correlation", "both"])
    if change == "shape":
        return replace(group, law=other_law)
    if change != "spread":
        is_correlated = group.structure != "identity"
        group = _with_dependence(rng, group, "independent" if is_correlated else "correlated")
    if change != "correlation":
        group = replace(group, scale=round(_between(rng, 1.2, 3) ** _pick(rng, [-1, 1]), 2))
    return group


@dataclass(frozen=True)
class Null:
    """One null hypothesis that is true. `random_null` explains the traits.

    ``units`` is the standard deviation of the logarithms of the columns' units. The covariates
    explain ``effect`` standard deviations of the linear predictor, and ``confounding`` of each
    column. A row's spread is exp(``spread`` · Z), where Z is the covariates' predictor.
    """

    test: str
    p: int
    groups: tuple[Group, ...]
    well_behaved: bool
    units: float = 0
    covariates: str = "none"
    n_covariates: int = 0
    family: str = "gaussian"
    intercept: float = 0
    effect: float = 0
    confounding: float = 0
    spread: float = 0

    def sample(self, rng: np.random.Generator) -> Any:
        """Draw one data set, as the test's arguments."""
        fixed = _stream(self.p, self.units)
        units = fixed.lognormal(0, self.units, self.p)
        samples = [group.sample(rng, self.p) * units for group in self.groups]
        if self.test == "glm_score":
            return self._regression(rng, samples[0], units)
        if self.test == "mean_ksamp":
            return self._labelled(rng, samples, units)
        if self.test == "cov_2samp":
            samples[1] += units * fixed.standard_normal(self.p)
        return samples[0] if len(samples) == 1 else tuple(samples)

    def _covariates(self, rng: np.random.Generator, lean: Array) -> tuple[Array | None, Array]:
        """The covariates, which rise with ``lean``, and a standardised predictor made of them."""
        n, count = len(lean), self.n_covariates
        z = rng.standard_normal((n, max(count, 1))) + lean[:, None]
        if self.covariates != "batches":
            return z if count else None, z.sum(axis=1) / math.sqrt(z.shape[1])
        batches = z[:, 0].argsort().argsort() * (count + 1) // n
        return np.eye(count + 1)[batches, 1:], np.linspace(-1.5, 1.5, count + 1)[batches]

    def _regression(self, rng: np.random.Generator, x: Array, units: Array) -> dict[str, Any]:
        n = len(x)
        covariates, z = self._covariates(rng, np.zeros(n))
        spreads, predictor = np.exp(self.spread * z), self.intercept + self.effect * z
        x = x * spreads[:, None] + self.confounding * np.outer(z, units)
        y: Any
        if self.family == "gaussian":
            y = predictor + spreads * self.groups[0].law.sample(rng, n, 1)[:, 0]
        elif self.family == "binomial":
            y = rng.binomial(1, expit(predictor))
        else:
            frailty = rng.gamma(0.5 / self.spread, 2 * self.spread, n) if self.spread else 1
            y = rng.poisson(frailty * np.exp(predictor))
        return {"y": y, "x": x, "covariates": covariates, "family": self.family}

    def _labelled(
        self, rng: np.random.Generator, samples: list[Array], units: Array
    ) -> dict[str, Any]:
        labels = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])
        covariates, z = self._covariates(rng, self.effect * labels / labels.max())
        x = np.vstack(samples) + self.confounding * np.outer(z, units)
        return {"x": x, "groups": labels, "covariates": covariates}

    def __str__(self) -> str:
        parts = [f"p = {self.p}", *map(str, self.groups)]
        parts += [f"{self.family} response"] * (self.test == "glm_score")
        parts += [f"{self.n_covariates} covariates ({self.covariates})"] * bool(self.n_covariates)
        numbers = ("units", "intercept", "effect", "confounding", "spread")
        return "; ".join(parts + [f"{k} {v:g}" for k in numbers if (v := getattr(self, k))])


@lru_cache(maxsize=1024)
def draw_null(test: str, draw: int, **given: Any) -> Null:
    """The null that `random_null` samples from. Printing it describes it."""
    require_choice("test", test, SIZES)
    require_count("draw", draw, 0)
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in given.items():
        require_choice("a trait", name, TRAITS)
        require_choice(name, value, TRAITS[name])
    rng, choices = _stream(test, draw, sorted(given.items())), dict(TRAITS)
    if test == "cov_1samp":
        choices["dependence"] = ("independent", "row_scale", "sectors")
    traits = {name: _pick(rng, values) for name, values in choices.items()} | given
    require_choice(f"dependence of a null of {test}", traits["dependence"], choices["dependence"])

    few, many, columns = SIZES[test]
    p, unequal = round(_between(rng, *columns)), traits["unequal"]
    k = {"cov_2samp": 2, "mean_2samp": 2, "mean_ksamp": int(rng.integers(3, 7))}.get(test, 1)
    smallest = round(_between(rng, *(few if traits["rows"] == "few" else many)))
    sizes = [smallest, *(round(_between(rng, smallest, many[1])) for _ in range(k - 1))]
    law = _draw_law(rng, traits["shape"], sum(sizes), p)
    first = _with_dependence(rng, Group(smallest, law), traits["dependence"])
    groups = [replace(first, n=n) for n in sizes]
    if unequal and k > 1:
        odd = rng.integers(k)
        others = [shape for shape in TRAITS["shape"] if shape != traits["shape"]]
        other_law = _draw_law(rng, _pick(rng, others), smallest, p)
        if test == "cov_2samp":
            groups[odd] = replace(groups[odd], law=other_law)
        else:
            groups[odd] = _unlike(rng, groups[odd], other_law)
    has_units = unequal if test.endswith("1samp") else rng.random() < 1 / 3
    is_plain = traits["shape"] == "mild" and traits["dependence"] in ("independent", "correlated")
    null = Null(test, p, tuple(groups), is_plain and not unequal, has_units * _between(rng, 0.2, 1))
    return _with_model(rng, null, traits) if test in ("glm_score", "mean_ksamp") else null


def _with_model(rng: np.random.Generator, null: Null, traits: dict[str, Any]) -> Null:
    if (kind := traits["covariates"]) != "none":
        null = replace(
            null,
            covariates=kind,
            n_covariates=int(rng.integers(3, 8) if kind == "batches" else rng.integers(1, 5)),
            effect=_between(rng, 0.3, 1.2),
            confounding=_pick(rng, [0, 1, 1]) * _between(rng, 0.2, 1),
        )
    if null.test == "mean_ksamp":
        return null
    return replace(
        null,
        family=traits["family"],
        intercept=round(rng.uniform(-1.5, 1), 2),
        spread=traits["unequal"] * _between(rng, 0.15, 0.5),
    )


@checked_by_trial()
def random_null(
    rng: np.random.Generator,
    test: str,
    draw: int,
    rows: str | None = None,
    shape: str | None = None,
    dependence: str | None = None,
    unequal: bool | None = None,
    covariates: str | None = None,
    family: str | None = None,
) -> Any:
    """Draw the arguments of ``test`` from a true null that is itself drawn at random.

    Parameters
    ----------
    test : str
        "cov_1samp", "cov_2samp", "mean_1samp", "mean_2samp", "mean_ksamp" or "glm_score".
    draw : int
        With the traits below, it decides the null: its sizes, its laws and their strengths, and
        any trait that is not given. Set it to ``${seed}``, and a fresh seed draws fresh nulls.
    rows : {"few", "many"}
        Of the smallest group.
    shape : {"mild", "skewed", "heavy", "discrete"}
        Gaussian or nearly so; gamma or log-normal; t or with outliers; counts or genotypes.
    dependence : {"independent", "correlated", "row_scale", "sectors"}
        Of the columns. In the last two they are uncorrelated, but large together: all of them,
        or within each of 2 to 8 sectors.
    unequal : bool
        Makes unequal what the null lets differ. For one sample that is the columns' units. For
        ``cov_2samp`` it is one group's shape, and for means its shape, spread or correlation. In
        a regression, the rows' spreads follow the covariates, and counts are overdispersed.
    covariates : {"none", "continuous", "batches"}
        For ``glm_score`` and ``mean_ksamp``. They are usually confounders.
    family : {"gaussian", "binomial", "poisson"}
        For ``glm_score``.
    """
    traits = zip(TRAITS, (rows, shape, dependence, unequal, covariates, family), strict=True)
    return draw_null(test, draw, **dict(traits)).sample(rng)


@dataclass(frozen=True)
class CountNull:
    """Binomial groups with these ``trials``, which share the probability ``pi``."""

    trials: tuple[int, ...]
    pi: float
    well_behaved: bool

    def __str__(self) -> str:
        trials = self.trials
        return f"{len(trials)} groups of {min(trials)} to {max(trials)} trials; π = {self.pi:.3g}"


@lru_cache(maxsize=1024)
def draw_count_null(
    draw: int, groups: str, trials: str, successes: str, unequal: bool
) -> CountNull:
    """The null that `random_count_null` samples from. Printing it describes it."""
    require_count("draw", draw, 0)
    require_choice("groups", groups, ("few", "some", "many"))
    require_choice("trials", trials, ("few", "many"))
    require_choice("successes", successes, ("rare", "common"))
    require_choice("unequal", unequal, (False, True))
    rng = _stream(draw, groups, trials, successes, unequal)
    k = round(_between(rng, *{"few": (4, 15), "some": (16, 80), "many": (81, 500)}[groups]))
    typical = _between(rng, *((4, 10) if trials == "few" else (11, 100)))
    sizes = np.ceil(typical * rng.lognormal(0, unequal * _between(rng, 0.4, 1.5), k)).astype(int)
    rare = min(_between(rng, 5, 30) / sizes.sum(), 0.5)
    pi = rare if successes == "rare" else _between(rng, 0.2, 0.5)
    return CountNull(tuple(sizes.tolist()), pi, successes == "common" and not unequal)


@checked_by_trial()
def random_count_null(
    rng: np.random.Generator, draw: int, groups: str, trials: str, successes: str, unequal: bool
) -> tuple[Any, Any]:
    """Draw the arguments of ``proportions_ksamp`` from a true null that is drawn at random.

    Parameters
    ----------
    draw : int
        As in `random_null`.
    groups : {"few", "some", "many"}
        4 to 15, 16 to 80, or 81 to 500.
    trials : {"few", "many"}
        A typical group has 4 to 10, or 11 to 100.
    successes : {"rare", "common"}
        5 to 30 are expected in all, or the probability is 0.2 to 0.5.
    unequal : bool
        Whether the groups' sizes differ, by a log-normal factor.
    """
    null = draw_count_null(draw, groups, trials, successes, unequal)
    return rng.binomial(null.trials, null.pi), np.array(null.trials)
