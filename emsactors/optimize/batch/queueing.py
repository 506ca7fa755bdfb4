"""The M^X/M/v queue: calls arrive at random, and each needs one or more of v vehicles.

A call needs t vehicles with probability p_t. Those free go at once and the rest follow, first
come, first served. Each vehicle is busy for its own exponential time. With a = λ/μ, the chance
that c < v vehicles are busy is

    q_0 = 1,   q_c = a / c · Σ_{i<c} q_i P(t ≥ c − i)
    π_c = q_c · (v − a Σ t p_t) / Σ_{k<v} (v − k) q_k

and the share of a call's vehicles that go at once is R = Σ_t p_t Σ_{c<v} π_c min(1, (v − c) / t).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from emsactors.domain.arrays import Floats, Ints
from emsactors.domain.errors import InputError
from emsactors.optimize.sites import numbers

# Rounding must not pass off a load of exactly v vehicles as one that v can bear.
_LOAD_TOLERANCE = 1e-12


@dataclass(frozen=True)
class BatchQueue:
    """How vehicles work and what calls need, at any rate of calls and with any fleet."""

    service_per_hour: float
    batch_probabilities: Sequence[float] = (1.0,)

    def __post_init__(self) -> None:
        if not (isinstance(self.service_per_hour, Real) and 0 < self.service_per_hour < np.inf):
            raise InputError(
                f"service_per_hour is {self.service_per_hour!r}. "
                "Give the calls that one vehicle can serve in an hour, above 0."
            )
        shares = numbers("batch_probabilities", self.batch_probabilities)
        if shares.ndim != 1 or not (shares >= 0).all():
            raise InputError(
                f"batch_probabilities is {shares.tolist()}. "
                "Give the chances, each 0 or more, that a call needs 1, 2, ... vehicles."
            )
        if abs(shares.sum() - 1) > 1e-6:
            raise InputError(
                f"batch_probabilities sum to {shares.sum():.7g}. Make them sum to 1: "
                "they are the chances that a call needs 1, 2, ... vehicles."
            )
        object.__setattr__(self, "batch_probabilities", tuple((shares / shares.sum()).tolist()))

    def busy_vehicles(self, calls_per_hour: ArrayLike) -> Floats:
        """The mean number of vehicles that the calls keep busy, which is ρ v."""
        mean_size = sum(t * p for t, p in enumerate(self.batch_probabilities, start=1))
        return np.asarray(calls_per_hour, dtype=np.float64) * (mean_size / self.service_per_hour)

    def vehicles_needed(self, calls_per_hour: ArrayLike) -> Ints:
        """The fewest vehicles with ρ below 1."""
        return (self.busy_vehicles(calls_per_hour) * (1 + _LOAD_TOLERANCE)).astype(np.int64) + 1

    def response_tables(self, calls_per_hour: Floats, most_vehicles: int) -> tuple[Floats, Floats]:
        """[vehicles, rate]: R from calls that get all their vehicles at once, and that get some.

        Both are 0 where the queue grows without end.
        """
        shares = np.array(self.batch_probabilities)
        sizes = np.arange(1, len(shares) + 1)
        # Row k - 1 of each is about k free vehicles: the chance that a call needs k or more,
        # that it needs no more than k, and the share sent of the calls that need more.
        reaching, sufficing = np.cumsum(shares[::-1])[::-1], np.cumsum(shares)
        sent = np.array([k * (shares[k:] / sizes[k:]).sum() for k in sizes])

        offered = calls_per_hour / self.service_per_hour
        full, partial = np.zeros((2, most_vehicles + 1, len(offered)))
        # The q are kept summing to 1, since they would otherwise grow like e^a and overflow.
        # `recent` holds q_{v-1}, q_{v-2}, ..., `older` the sum of the rest, `idle` Σ (v - k) q_k.
        recent = np.zeros((len(shares), len(offered)))
        recent[0] = 1.0
        older, idle = np.zeros(len(offered)), np.ones(len(offered))
        for vehicles in range(1, most_vehicles + 1):
            full[vehicles] = (older + sufficing @ recent) / idle
            partial[vehicles] = sent @ recent / idle
            newest = offered / vehicles * (reaching @ recent)
            scale = 1 / (1 + newest)
            older = (older + recent[-1]) * scale
            recent[1:] = recent[:-1] * scale
            recent[0] = newest * scale
            idle = idle * scale + 1

        fleets = np.arange(most_vehicles + 1)[:, None]
        stable = fleets >= self.vehicles_needed(calls_per_hour)
        slack = np.where(stable, fleets - self.busy_vehicles(calls_per_hour), 0.0)
        return np.minimum(full * slack, 1.0), partial * slack
