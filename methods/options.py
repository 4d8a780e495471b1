"""The options that all adaptive tests share, checked once."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.kernels.symmetric import HIGHEST_ORDER

ORDERS = (1, 2, 3, 4, 5, 6, math.inf)

Orders = Iterable[float] | float
Combine = Literal["min", "fisher"]
Alternative = Literal["auto", "two-sided", "greater"]
Estimator = Literal["auto", "centered", "exact"]
Seed = np.random.Generator | np.random.SeedSequence | int | None
Progress = Callable[[int, int], None] | None


def check_choice(name: str, value: Any, valid: Sequence[Any]) -> None:
    if value not in valid:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, valid))}, not {value!r}")


def check_count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value < 1 or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(float(value))


def _check_orders(orders: Any) -> tuple[float, ...]:
    listed = (
        list(orders) if isinstance(orders, Iterable) and not isinstance(orders, str) else [orders]
    )
    for order in listed:
        if isinstance(order, bool) or order not in (*range(1, HIGHEST_ORDER + 1), math.inf):
            raise ValueError(
                f"orders must be whole numbers from 1 to {HIGHEST_ORDER} or math.inf, not {order!r}"
            )
    if not listed or len(set(listed)) < len(listed):
        raise ValueError(f"orders must list each order once, and at least one, but is {listed}")
    return tuple(sorted(math.inf if order == math.inf else int(order) for order in listed))


@dataclass(frozen=True)
class Options:
    """Checked options. Every vector of statistics or scores follows ``orders``.

    ``default_orders`` says that the caller chose none, and ``exhaustive`` that the resamples are
    all that exist, and ``twinned`` that these tie in pairs. `resampling.jointly` explains
    ``capped``. Random resamples do not take the p-value below ``floor``. ``weights``, if any, are
    the orders' in the adaptive statistic, where 0 leaves one out. ``keys``, if any, name them in
    the result. ``constant_total`` says that order 1 holds only rounding, and ``notes`` are for
    the result.
    """

    orders: tuple[float, ...]
    combine: str
    alternative: str
    n_resamples: int
    stop_after: int
    joint: bool
    rng: np.random.Generator
    progress: Progress
    default_orders: bool = False
    exhaustive: bool = False
    twinned: bool = False
    capped: bool = False
    floor: float = 0.0
    weights: tuple[float, ...] = ()
    keys: tuple[float | str, ...] = ()
    constant_total: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def checked(
        cls,
        orders: Orders,
        combine: str,
        alternative: str,
        n_resamples: int,
        stop_after: int | None,
        joint: bool,
        rng: Seed,
        progress: Progress,
    ) -> "Options":
        check_choice("combine", combine, ("min", "fisher"))
        check_choice("alternative", alternative, ("auto", "two-sided", "greater"))
        check_choice("joint", joint, (True, False))
        n_resamples = check_count("n_resamples", n_resamples)
        if stop_after is None:
            stop_after = max(10, (n_resamples + 1) // 100)
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise ValueError(
                f"rng must be a NumPy Generator or a non-negative integer, not {rng!r}"
            ) from None
        return cls(
            _check_orders(orders),
            combine,
            alternative,
            n_resamples,
            check_count("stop_after", stop_after),
            joint,
            generator,
            progress,
            default_orders=orders is ORDERS,
        )

    @property
    def finite(self) -> NDArray[np.intp]:
        return np.array([order for order in self.orders if order != math.inf], dtype=np.intp)

    @property
    def top(self) -> int:
        """The highest order that kernels must reach; they always need the second."""
        return int(self.finite.max(initial=2))

    @property
    def has_maximum(self) -> bool:
        return self.orders[-1] == math.inf

    @property
    def combined(self) -> NDArray[np.bool_]:
        """Which orders enter the adaptive statistic."""
        return np.array(self.weights or [1] * len(self.orders)) > 0

    def without(self, orders: Iterable[float], note: str = "") -> "Options":
        """With no weight on these orders, which the result still shows; ``note`` says why."""
        dropped = np.isin(self.orders, list(orders))
        if not dropped.any():
            return self
        weights = np.where(dropped, 0.0, self.weights or 1.0)
        return replace(self, weights=tuple(weights), notes=self.notes + (note,) * bool(note))

    def select(self, by_order: Any, maximum: Any) -> NDArray[np.float64]:
        """The wanted entries of ``by_order[..., a]``, followed by ``maximum`` if it is wanted."""
        chosen = np.asarray(by_order)[..., self.finite]
        if not self.has_maximum:
            return chosen
        return np.concatenate([chosen, np.asarray(maximum, dtype=float)[..., None]], axis=-1)
