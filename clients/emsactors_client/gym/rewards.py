"""Rewards, read from the history."""

from emsactors.domain.arrays import TOLERANCE_MIN
from emsactors.domain.event import ENDINGS, Events, Kind
from emsactors.domain.request import TRANSFER_PRIORITY


class Responses:
    """Each measured call is paid once: when its first ambulance arrives, or it ends without."""

    def __init__(self, warmup_min: float, unserved_min: float, target_min: float | None) -> None:
        self._warmup_min, self._unserved_min = warmup_min, unserved_min
        self._target_min = target_min
        self._received_min: dict[int, float] = {}

    def reward(self, events: Events) -> float:
        total, received = 0.0, self._received_min
        for time_min, kind, _, request, *_, value in events.tolist():
            if kind == Kind.RECEIVED:
                if time_min >= self._warmup_min and value != TRANSFER_PRIORITY:
                    received[request] = time_min
            elif request in received and (kind == Kind.ON_SCENE or kind in ENDINGS):
                total += self._paid(kind, time_min - received.pop(request))
        return total

    def _paid(self, kind: int, minutes: float) -> float:
        if self._target_min is not None:
            return float(kind == Kind.ON_SCENE and minutes <= self._target_min + TOLERANCE_MIN)
        if kind == Kind.UNSERVED:
            return -(minutes + self._unserved_min)
        return -minutes if kind == Kind.ON_SCENE else 0.0
