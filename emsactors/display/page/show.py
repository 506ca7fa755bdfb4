"""One or two lanes on one clock, given the same calls and the same orders."""

from collections.abc import Sequence
from time import monotonic

from emsactors.display.page.lane import Lane
from emsactors.domain.arrays import Point
from emsactors.domain.commands import Command, InjectCall, SetInService
from emsactors.domain.errors import InputError
from emsactors.domain.event import AVAILABLE, Kind
from emsactors.simulation.setup import Setup

SAMPLE_MIN = 2.0
GLANCE_MIN = 0.1
QUIET_MIN = 360


class Show:
    """Samples fall on a fixed grid, so that the charts are the same at any speed."""

    def __init__(self, setups: Sequence[Setup]) -> None:
        self.lanes = [Lane(setup) for setup in setups]
        self.time_min = 0.0
        self.sample_count = 0
        self.failed = False  # a run whose policy has raised is in no state to go on
        self._run_until(0.0)

    @property
    def ended(self) -> bool:
        return all(lane.simulation.finished for lane in self.lanes)

    def advance(self, minutes: float, budget_s: float = float("inf")) -> None:
        """Stops short when plans are slow to solve, so that the page keeps answering."""
        end_min, deadline = round(self.time_min + minutes, 9), monotonic() + budget_s
        while self.time_min < end_min and not self.ended:
            self._run_until(min(end_min, self.sample_count * SAMPLE_MIN))
            if monotonic() > deadline:
                break

    def advance_to_news(self) -> None:
        """To just after the next line of any log, or through some quiet hours."""
        lines, end_min = [lane.journal.count for lane in self.lanes], self.time_min + QUIET_MIN
        while lines == [lane.journal.count for lane in self.lanes]:
            if self.ended or self.time_min >= end_min:
                return
            self.advance(GLANCE_MIN)

    def _run_until(self, time_min: float) -> None:
        try:
            for lane in self.lanes:
                lane.run_until(time_min)
        except Exception:
            self.failed = True
            raise
        self.time_min = max(lane.simulation.time_min for lane in self.lanes)
        if time_min == self.sample_count * SAMPLE_MIN:
            self.sample_count += 1
            for lane in self.lanes:
                if not lane.simulation.finished:
                    lane.take_sample()

    def add_call(self, place: Point, priority: int) -> None:
        self._require_running()
        if priority not in self.lanes[0].priorities:
            raise InputError("Priority: choose one from the list.")
        if self.time_min > self.lanes[0].setup.last_arrival_min:
            raise InputError("The run is past its last call. Press Reset to add more.")
        scenario = self.lanes[0].setup.scenario
        care, replay = scenario.priority(priority), self.lanes[0].setup.workload.calls
        # A replay may have no distributions to draw from, so its own means stand in.
        means = {
            name: float(rows[name].mean())
            for name, rows in (("scene_min", replay), ("handover_min", replay[replay["transport"]]))
            if getattr(care, name) is None and len(rows)
        }
        command = InjectCall.model_validate(
            {"x": place.real, "y": place.imag, "priority": priority, **means}
        )
        for lane in self.lanes:
            self._apply(lane, command)

    def toggle(self, name: str) -> None:
        """Take an ambulance off the road, or put it back."""
        self._require_running()
        ids = [ambulance.id for ambulance in self.lanes[0].setup.ambulances]
        if name not in ids:
            raise InputError("Ambulance: choose one from the list.")
        number = ids.index(name)
        for lane in self.lanes:
            back, state = number in lane.withdrawn, lane.last[number].kind
            if not back and state not in AVAILABLE:
                when = "it comes on duty" if state == Kind.OFF_DUTY else "it is next free"
                lane.journal.write(self.time_min, "you", f"{name} will leave the road when {when}.")
            elif back and state != Kind.OUT_OF_SERVICE:
                lane.journal.write(self.time_min, "you", f"{name} stays in service after all.")
            lane.withdrawn ^= {number}
            self._apply(lane, SetInService(ambulance=name, in_service=back))

    def _apply(self, lane: Lane, command: Command) -> None:
        before = lane.simulation.event_count
        try:
            lane.apply(command)
        except Exception:
            self.failed = lane.simulation.event_count != before  # a mere refusal changes nothing
            raise

    def _require_running(self) -> None:
        if self.failed or any(lane.simulation.finished for lane in self.lanes):
            raise InputError("The run has ended. Press Reset to start again.")
