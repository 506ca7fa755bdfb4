"""The sites, the zones and the fleet, and which station each zone falls to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from emsactors.domain.arrays import TOLERANCE_MIN, Flags, Floats, Ints, read_only
from emsactors.domain.errors import InputError, listed
from emsactors.optimize.queueing import BatchQueue


@dataclass(frozen=True, eq=False)
class BatchProblem:
    """Choose stations, and share at most `vehicles` among them.

    A zone belongs to its nearest open station, of equals the first listed, which must lie within
    `r2_min`. Each open station is an M^X/M/v queue with at least one vehicle and ρ below 1.
    The aim is the most calls an hour answered at once from within `r1_min`.
    """

    minutes: Floats  # [station, zone]; inf where there is no way
    calls_per_hour: Floats  # [zone]
    vehicles: int
    r1_min: float
    r2_min: float
    service_per_hour: float
    batch_probabilities: Sequence[float] = (1.0,)  # that a call needs 1, 2, ... vehicles
    capacity: Floats | None = None  # [station]; inf for no limit
    open_stations: Sequence[int] = ()  # by position
    shut_stations: Sequence[int] = ()
    station_ids: Sequence[str] | None = None  # for messages
    zone_ids: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name in ("minutes", "calls_per_hour", "capacity"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_only(np.array(values, dtype=np.float64)))
        for name in ("open_stations", "shut_stations", "station_ids", "zone_ids"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, tuple(values))
        self._check_shapes()
        self._check_numbers()
        self._check_fixed_stations()
        object.__setattr__(self, "batch_probabilities", self.queue.batch_probabilities)

    def _check_shapes(self) -> None:
        if self.minutes.ndim != 2 or not self.minutes.size:
            raise InputError("minutes: give a row for each station and a column for each zone.")
        stations, zones = self.minutes.shape
        for name, size, kind in (
            ("calls_per_hour", zones, "zones"),
            ("zone_ids", zones, "zones"),
            ("capacity", stations, "stations"),
            ("station_ids", stations, "stations"),
        ):
            if (values := getattr(self, name)) is not None and np.shape(values) != (size,):
                raise InputError(f"{name}: give one value for each of the {size} {kind}.")

    def _check_numbers(self) -> None:
        if (cells := np.argwhere(~(self.minutes >= 0))).size:
            station, zone = cells[0]
            raise InputError(
                f"minutes from station {self.name_stations([station])} to zone "
                f"{self.name_zones([zone])} is {self.minutes[station, zone]}. Give 0 or more."
            )
        rates = self.calls_per_hour
        if (bad := np.flatnonzero(~((rates >= 0) & (rates < np.inf)))).size:
            raise InputError(
                f"calls_per_hour of zone {self.name_zones(bad)}: give a finite rate, 0 or more."
            )
        if not rates.any():
            raise InputError("calls_per_hour is 0 in every zone. Give some zone a rate above 0.")
        if not isinstance(self.vehicles, int | np.integer) or self.vehicles < 1:
            raise InputError(f"vehicles is {self.vehicles!r}. Give a whole number, 1 or more.")
        if not 0 <= self.r1_min <= self.r2_min:
            raise InputError(
                f"r1_min is {self.r1_min} and r2_min is {self.r2_min}. Give 0 <= r1_min <= r2_min."
            )
        if (bad := np.flatnonzero(~(self.room >= 0) | (self.room != np.floor(self.room)))).size:
            raise InputError(
                f"capacity of station {self.name_stations(bad)}: "
                "give a whole number, 0 or more, or inf for no limit."
            )

    def _check_fixed_stations(self) -> None:
        sites = len(self.minutes)
        for name in ("open_stations", "shut_stations"):
            for station in getattr(self, name):
                whole = isinstance(station, int | np.integer) and not isinstance(station, bool)
                if not whole or not 0 <= station < sites:
                    raise InputError(
                        f"{name} holds {station!r}. Give positions from 0 to {sites - 1}."
                    )
        if (bad := np.flatnonzero(self.must_open & ~self.may_open)).size:
            raise InputError(
                f"Station {self.name_stations(bad)} must be open, but is also shut or has a "
                "capacity of 0. Drop one of the two rules."
            )

    def name_stations(self, stations: Iterable[int | np.integer]) -> str:
        return listed(self.station_ids[int(j)] if self.station_ids else j for j in stations)

    def name_zones(self, zones: Iterable[int | np.integer]) -> str:
        return listed(self.zone_ids[int(i)] if self.zone_ids else i for i in zones)

    @cached_property
    def queue(self) -> BatchQueue:
        return BatchQueue(self.service_per_hour, self.batch_probabilities)

    @cached_property
    def room(self) -> Floats:
        return np.full(len(self.minutes), np.inf) if self.capacity is None else self.capacity

    @cached_property
    def must_open(self) -> Flags:
        return np.isin(np.arange(len(self.minutes)), self.open_stations)

    @cached_property
    def may_open(self) -> Flags:
        return ~np.isin(np.arange(len(self.minutes)), self.shut_stations) & (self.room > 0)

    @cached_property
    def undecided(self) -> Ints:
        return np.flatnonzero(self.may_open & ~self.must_open)

    @cached_property
    def within_r1(self) -> Flags:
        return self._within(self.r1_min)

    @cached_property
    def within_r2(self) -> Flags:
        return self._within(self.r2_min)

    def _within(self, radius_min: float) -> Flags:
        return (self.minutes <= radius_min + TOLERANCE_MIN) & np.isfinite(self.minutes)

    @cached_property
    def nearest_first(self) -> Ints:
        """[place, zone]: the stations in the order in which each zone turns to them."""
        return np.argsort(self.minutes, axis=0, kind="stable")

    @cached_property
    def place(self) -> NDArray[np.unsignedinteger]:
        """[station, zone]: where the station stands in that order."""
        return np.argsort(self.nearest_first, axis=0).astype(np.min_scalar_type(len(self.minutes)))


@dataclass(frozen=True, eq=False)
class Districts:
    """How the zones fall to the stations. Each array has a row for each layout of stations."""

    station_of_zone: Ints
    beyond_r2: Flags  # [layout, zone]
    calls_per_hour: Floats  # [layout, station]
    calls_within_r1: Floats  # [layout, station]
    needed: Ints  # [layout, station] the fewest vehicles that keep it stable; 0 if shut


def districts(problem: BatchProblem, layouts: Flags) -> Districts:
    """Draw the districts of many layouts at once. `layouts[k, j]` is whether station j is open."""
    sites, zones = problem.minutes.shape
    every_zone = np.arange(zones)
    shut = np.where(layouts, 0, sites).astype(problem.place.dtype)
    first_open = np.maximum(shut.T[:, :, None], problem.place[:, None, :]).min(axis=0)
    station = problem.nearest_first[np.minimum(first_open, sites - 1), every_zone]
    cells = (station + sites * np.arange(len(layouts))[:, None]).ravel()

    def by_station(rates: Floats) -> Floats:
        totals = np.bincount(cells, np.broadcast_to(rates, station.shape).ravel(), layouts.size)
        return np.where(layouts, totals.reshape(layouts.shape), 0.0)

    calls = by_station(problem.calls_per_hour)
    return Districts(
        station_of_zone=station,
        beyond_r2=first_open >= problem.within_r2.sum(axis=0),
        calls_per_hour=calls,
        calls_within_r1=by_station(problem.calls_per_hour * problem.within_r1[station, every_zone]),
        needed=np.where(layouts, problem.queue.vehicles_needed(calls), 0),
    )
