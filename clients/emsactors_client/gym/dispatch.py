"""The agent chooses which ambulance goes to each call."""

from typing import Any

import numpy as np
from gymnasium import spaces

from emsactors.domain.arrays import Flags
from emsactors.domain.decision import Dispatch
from emsactors.domain.request import TRANSFER_PRIORITY
from emsactors_client.gym.base import FARTHEST_KM, LONGEST_MIN, ServiceEnv, box


class DispatchEnv(ServiceEnv):
    """An action is an ambulance's number, or the fleet's size to leave the call waiting.

    For an illegal one, the scenario's own policy decides.
    """

    _kind = "dispatch"

    def _spaces(self) -> tuple[int, dict[str, spaces.Space[Any]]]:
        return self._shape.ambulances + 1, {
            "call_km": box(-FARTHEST_KM, FARTHEST_KM, 2),
            "priority": box(0, TRANSFER_PRIORITY, 1),
            "waited_min": box(0, LONGEST_MIN, 1),
            "minutes": box(0, LONGEST_MIN, self._shape.ambulances),
        }

    def _observe(self) -> dict[str, Any]:
        view, minutes = self._view, np.full(self._shape.ambulances, LONGEST_MIN)
        minutes[view.candidates] = view.minutes
        return {
            "call_km": self._km(view.call.place),
            "priority": view.call.priority,
            "waited_min": view.time_min - view.call.time_min,
            "minutes": minutes,
        }

    def _mask(self) -> Flags:
        mask = np.zeros(self._shape.ambulances + 1, bool)
        mask[self._view.candidates] = mask[-1] = True
        return mask

    def _act(self, action: int | None) -> None:
        if action is None:
            self.simulation.delegate()
        else:
            self.simulation.answer(Dispatch(action) if action < self._shape.ambulances else None)
        self._next_choice()
