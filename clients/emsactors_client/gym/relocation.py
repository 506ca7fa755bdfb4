"""The agent chooses where ambulances stand by, one ambulance at a time."""

from collections import deque
from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from gymnasium import spaces

from emsactors.domain.arrays import Flags
from emsactors.domain.decision import Relocation
from emsactors_client.gym.base import LONGEST_MIN, ServiceEnv, box


class RelocationEnv(ServiceEnv):
    """An action is the station for the ambulance in hand: one that has just been freed.

    With `move_idle`, each one that `[relocation]` lets move is asked about too, and may stay.
    For an illegal action, a freed ambulance goes home and an idle one stays.
    """

    _kind = "relocation"

    def __init__(
        self,
        scenario: Any = "demo",
        settings: Mapping[str, Any] | None = None,
        *,
        move_idle: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(scenario, settings, **options)
        self._move_idle = move_idle
        self._rows: deque[int] = deque()  # of the view's arrays, still to be asked about

    def _spaces(self) -> tuple[int, dict[str, spaces.Space[Any]]]:
        fleet, stations = self._shape.ambulances, len(self._shape.stations)
        return stations, {
            "ambulance": spaces.MultiBinary(fleet),
            "station": spaces.MultiBinary(stations),
            "counts": box(0, fleet, stations),
            "minutes": box(0, LONGEST_MIN, stations),
        }

    def _observe(self) -> dict[str, Any]:
        view, row = self._view, self._rows[0]
        return {
            "ambulance": np.arange(self._shape.ambulances) == view.available[row],
            "station": np.arange(len(self._counts)) == view.stations[row],
            "counts": self._counts,
            "minutes": view.minutes[row],
        }

    def _mask(self) -> Flags:
        row = self._rows[0]
        mask: Flags = self._view.allowed[row] & (self._counts < self._shape.capacity)
        if (station := self._view.stations[row]) >= 0:
            mask &= self._moves_left > 0
            mask[station] = True
        return mask

    def _act(self, action: int | None) -> None:
        row = self._rows.popleft()
        station = self._view.stations[row]
        if action is not None and action != station:
            self._moves[int(self._view.available[row])] = action
            self._counts[action] += 1
            if station >= 0:
                self._counts[station] -= 1
                self._moves_left -= 1
        if not self._has_choice():
            self.simulation.answer(Relocation(self._moves))
            self._next_choice()

    def _has_choice(self) -> bool:
        """Skips those that have nowhere to go."""
        while self._rows and self._mask().sum() <= (self._view.stations[self._rows[0]] >= 0):
            self._rows.popleft()
        return bool(self._rows)

    def _next_choice(self) -> None:
        super()._next_choice()
        while view := self._view:
            self._moves: dict[int, int] = {}
            self._counts = np.array(view.counts)
            self._moves_left = inf if (most := view.max_moves) is None else most
            self._rows = deque(np.searchsorted(view.available, view.unplaced).tolist())
            if self._move_idle:
                self._rows.extend(np.flatnonzero(view.stations >= 0).tolist())
            if self._has_choice():
                return
            self.simulation.answer(Relocation())
            super()._next_choice()
