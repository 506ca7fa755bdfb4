"""A location problem on bare arrays, checked as it is made."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from emsactors.domain.arrays import TOLERANCE_MIN, Flags, Floats, read_only
from emsactors.domain.errors import InputError, listed, suggest
from emsactors.optimize.models import MODELS


@dataclass(frozen=True, eq=False)
class Problem:
    """Where should `vehicles` ambulances wait, by the named model?

    `minutes` has a row for each station and a column for each zone. `capacity` is by station,
    with inf for no limit, and `open_stations` and `shut_stations` are row numbers.
    `double_weights` is d2 of `drp`. `move_cost` has a row for each ambulance and a column for
    each station, in the units of the objective; inf forbids the move. With `soft`, `r2_min` and
    `alpha` are penalties, and stations forced open give way where they cannot all be filled.
    With `tie_break`, equally good plans are told apart by backup and distance. The ids serve
    only in messages.
    """

    model: str
    minutes: ArrayLike
    weights: ArrayLike | None = None
    vehicles: int | None = None
    r1_min: float | None = None
    r2_min: float | None = None
    alpha: float = 0.9
    busy_fraction: float = 0.3
    capacity: ArrayLike | None = None
    open_stations: Sequence[int] = ()
    shut_stations: Sequence[int] = ()
    double_weights: ArrayLike | None = None
    move_cost: ArrayLike | None = None
    soft: bool = False
    tie_break: bool = True
    station_ids: Sequence[str] | None = None
    zone_ids: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(
                f"There is no model '{self.model}'. {suggest(str(self.model), MODELS)}"
            )
        self._check_map()
        self._check_numbers()
        self._check_stations()
        self._check_moves()
        MODELS[self.model].check(self)

    # The fields accept anything array-like; these give them back with their types.

    @property
    def times(self) -> Floats:
        """`minutes` as an array."""
        return cast("Floats", self.minutes)

    @property
    def demand(self) -> Floats:
        """The weight of each zone: 1 where none was given."""
        return np.ones(self.times.shape[1]) if self.weights is None else np.asarray(self.weights)

    @property
    def room(self) -> Floats:
        """The most ambulances that each station may get: 0 if shut, inf if there is no limit."""
        room = np.full(len(self.times), np.inf if self.capacity is None else self.capacity)
        room[list(self.shut_stations)] = 0
        return room

    def within(self, radius_min: float | None) -> Flags:
        """Which stations (rows) reach which zones (columns). A shut station reaches none."""
        assert radius_min is not None, "a model lists the radii it uses in `needs`"
        return (self.times <= radius_min + TOLERANCE_MIN) & (self.room > 0)[:, None]

    def station(self, index: Any) -> str:
        """A station's name for a message."""
        return str(index if self.station_ids is None else self.station_ids[index])

    def zone(self, index: Any) -> str:
        """A zone's name for a message."""
        return str(index if self.zone_ids is None else self.zone_ids[index])

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_map(self) -> None:
        minutes = _numbers("minutes", self.minutes)
        if minutes.ndim != 2 or not minutes.size:
            raise InputError(
                f"minutes has shape {minutes.shape}. Give a row for each station and a column "
                "for each zone, with at least one of each."
            )
        self._set("minutes", minutes)
        for name, size in zip(("station_ids", "zone_ids"), minutes.shape, strict=True):
            if (ids := getattr(self, name)) is not None:
                self._set(name, tuple(ids))
                _check_shape(name, (len(ids),), size)
        for station, zone in np.argwhere(~(minutes >= 0))[:1]:
            raise InputError(
                f"minutes from station {self.station(station)} to zone {self.zone(zone)} is "
                f"{minutes[station, zone]}. Give a time of 0 or more."
            )
        for name in ("weights", "double_weights"):
            if getattr(self, name) is not None:
                self._set(name, self._by_zone(name))

    def _by_zone(self, name: str) -> Floats:
        values = _numbers(name, getattr(self, name))
        _check_shape(name, values.shape, self.times.shape[1])
        for zone in np.flatnonzero(~np.isfinite(values) | (values < 0))[:1]:
            raise InputError(
                f"{name} of zone {self.zone(zone)} is {values[zone]}. "
                "Give a finite number of 0 or more."
            )
        return values

    def _check_numbers(self) -> None:
        if self.vehicles is not None:
            self._set("vehicles", whole("vehicles", self.vehicles, 0 if self.soft else 1))
        for name in ("r1_min", "r2_min"):
            radius = getattr(self, name)
            if radius is not None and not (
                isinstance(radius, Real) and 0 <= float(radius) < np.inf
            ):
                raise InputError(f"{name} is {radius!r}. Give a finite time of 0 or more.")
        if not (isinstance(self.alpha, Real) and 0 <= self.alpha <= 1):
            raise InputError(f"alpha is {self.alpha!r}. Give a share from 0 to 1.")
        if not (isinstance(self.busy_fraction, Real) and 0 <= self.busy_fraction < 1):
            raise InputError(
                f"busy_fraction is {self.busy_fraction!r}. Give a share of 0 or more, below 1."
            )

    def _check_stations(self) -> None:
        size = len(self.times)
        if self.capacity is not None:
            capacity = _numbers("capacity", self.capacity)
            capacity = capacity if capacity.ndim else read_only(np.full(size, capacity))
            _check_shape("capacity", capacity.shape, size)
            for station in np.flatnonzero((capacity < 0) | (capacity != np.floor(capacity)))[:1]:
                raise InputError(
                    f"capacity of station {self.station(station)} is {capacity[station]}. "
                    "Give a whole number of 0 or more, or inf for no limit."
                )
            self._set("capacity", capacity)
        for name in ("open_stations", "shut_stations"):
            if not isinstance(getattr(self, name), Iterable):
                raise InputError(f"{name} is {getattr(self, name)!r}. Give a list of row numbers.")
            rows = sorted({whole(f"An entry of {name}", row, 0) for row in getattr(self, name)})
            if rows and rows[-1] >= size:
                raise InputError(f"{name} has {rows[-1]}. Give row numbers from 0 to {size - 1}.")
            self._set(name, tuple(rows))
        room = self.room
        if both := [self.station(row) for row in self.open_stations if not room[row]]:
            raise InputError(
                f"Station {listed(both)} is forced open, but is shut or has a capacity of 0. "
                "Drop one of the two."
            )
        if not room.any():
            raise InputError("Every station is shut or has a capacity of 0. Allow at least one.")

    def _check_moves(self) -> None:
        if self.move_cost is None:
            return
        cost = self.checked_move_cost(self.move_cost)
        if self.vehicles not in (None, len(cost)):
            raise InputError(
                f"move_cost has {len(cost)} rows, but vehicles is {self.vehicles}. "
                "Give a row for each ambulance."
            )
        self._set("move_cost", cost)
        self._set("vehicles", len(cost))

    def checked_move_cost(self, move_cost: ArrayLike) -> Floats:
        """Move costs as an array, if they suit this problem."""
        if not MODELS[self.model].takes_move_cost:
            raise InputError(f"Model '{self.model}' takes no move_cost. Leave it out.")
        cost = _numbers("move_cost", move_cost)
        if cost.ndim != 2 or cost.shape[1] != len(self.times):
            raise InputError(
                f"move_cost has shape {cost.shape}. Give a row for each ambulance and a column "
                f"for each of the {len(self.times)} stations."
            )
        for ambulance, station in np.argwhere(~(cost >= 0))[:1]:
            raise InputError(
                f"move_cost of ambulance {ambulance} to station {self.station(station)} is "
                f"{cost[ambulance, station]}. Give a cost of 0 or more, or inf to forbid the move."
            )
        return cost


def whole(name: str, value: Any, least: int) -> int:
    """A whole number of at least `least`, or an error that names it."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < least or value % 1:
        raise InputError(f"{name} is {value!r}. Give a whole number of {least} or more.")
    return int(cast("int", value))


def _numbers(name: str, values: Any) -> Floats:
    try:
        return read_only(np.array(values, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None


def _check_shape(name: str, shape: tuple[int, ...], size: int) -> None:
    if shape != (size,):
        raise InputError(
            f"{name} has shape {shape}, but minutes calls for {size} values. "
            "Check that minutes has stations as rows and zones as columns."
        )
