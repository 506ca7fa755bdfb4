"""The answer to a location problem."""

from dataclasses import dataclass
from typing import Literal

from emsactors.domain.arrays import Ints, read_only


@dataclass(frozen=True, eq=False)
class Plan:
    """Where the ambulances wait, and how good that is known to be.

    `objective` is in the weights as given, and includes move costs and soft penalties. No plan
    is better than `bound`. `gap` is their difference over the larger of the two in size.
    `counts` is by station. `stations` is by ambulance, and is given with move costs only.
    """

    status: Literal["optimal", "feasible"]
    objective: float
    bound: float | None
    gap: float | None
    counts: Ints
    stations: Ints | None
    method: str

    def __post_init__(self) -> None:
        # Plans are shared through caches, so nobody may edit one in place.
        object.__setattr__(self, "counts", read_only(self.counts))
        if self.stations is not None:
            object.__setattr__(self, "stations", read_only(self.stations))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Plan, tuple(vars(self).values())
