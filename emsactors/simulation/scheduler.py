"""Mesa's event scheduler with the API of 3.5, on 3.3 too. Only this module sees its insides."""

from collections.abc import Callable
from enum import IntEnum
from heapq import heappop
from typing import Any, Protocol

import mesa

HAS_SCHEDULER = hasattr(mesa.Model, "schedule_event")
if HAS_SCHEDULER:
    from mesa.time import Event
else:
    from mesa.experimental.devs.eventlist import EventList
    from mesa.experimental.devs.eventlist import SimulationEvent as Event


class Order(IntEnum):
    """The order of simultaneous events. Within one kind, the first scheduled comes first."""

    STAND_DOWN = 1
    AMBULANCE = 2
    SHIFT_START = 3
    CALL_CENTRE = 4
    ARRIVAL = 5
    TIMER = 6


class Scheduled(Protocol):
    def cancel(self) -> None: ...


class ScheduledModel(mesa.Model):  # type: ignore[misc]
    # In 3.5 this is an observable, which signals at every change.
    time: float = 0.0

    def __init__(self) -> None:
        super().__init__(rng=0)
        self.events_run = 0
        if HAS_SCHEDULER:
            self._default_schedule.stop()  # a tick every minute, for nothing
        else:
            self._event_list = EventList()

    def schedule_event(
        self, function: Callable[[], None], *, at: float, priority: Order
    ) -> Scheduled:
        """Mesa holds `function` weakly, so it must be a method of something that lives on."""
        if at < self.time:
            raise ValueError(f"cannot schedule an event at {at}, before the present {self.time}")
        event: Scheduled = Event(at, function, priority)
        self._event_list.add_event(event)
        return event

    def next_event_time(self) -> float | None:
        events: list[Any] = self._event_list._events
        while events and events[0].CANCELED:
            heappop(events)
        return events[0].time if events else None

    def run_events(self, until: float, most: float = float("inf")) -> None:
        """Run the events due by `until`, but at most `most`. The clock stays at the last one."""
        last = self.events_run + most
        while (
            self.events_run < last and (due := self.next_event_time()) is not None and due <= until
        ):
            self.time = due
            self.events_run += 1
            self._event_list.pop_event().execute()

    def run_until(self, end_time: float) -> None:
        self.run_events(end_time)
        self.time = max(self.time, end_time)
