"""The problem of placing vehicles for calls that need several, checked as it is made."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from emsactors.optimize.batch.checked import CheckedBatch


@dataclass(frozen=True, eq=False)
class BatchProblem:
    """Choose stations, and share at most `vehicles` among them.

    A zone belongs to its nearest open station, of equals the first listed, which must lie within
    `r2_min`. Each open station is an M^X/M/v queue with at least one vehicle and ρ below 1.
    The aim is the most calls an hour answered at once from within `r1_min`.

    `calls_per_hour` is by zone, and `batch_probabilities` are the chances that a call needs
    1, 2, ... vehicles. The fields that a `Problem` also has mean the same here.
    """

    minutes: ArrayLike
    calls_per_hour: ArrayLike
    _: KW_ONLY
    vehicles: int
    r1_min: float
    r2_min: float
    service_per_hour: float
    batch_probabilities: Sequence[float] = (1.0,)
    capacity: ArrayLike | None = None
    open_stations: Sequence[int] = ()
    shut_stations: Sequence[int] = ()
    station_ids: Sequence[str] | None = None
    zone_ids: Sequence[str] | None = None

    def __post_init__(self) -> None:
        CheckedBatch(self).copy_into(self)
