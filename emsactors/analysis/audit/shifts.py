"""Crews work only the shifts that they are rostered for, and take their breaks whole."""

from itertools import pairwise

from emsactors.analysis.audit.case import SLACK, Case, Faults
from emsactors.demand.roster import Turn, turns_after, weekly_turns
from emsactors.domain.event import AVAILABLE, Event, Kind


def check_shifts(case: Case) -> Faults:
    weeks, responders = weekly_turns(case.scenario), case.scenario.responders
    for events, week, responds in zip(case.by_ambulance, weeks, responders, strict=True):
        if week:
            yield from _check_crew(case, events, week, responds)
        elif off := [e for e in events if e.kind in (Kind.OFF_DUTY, Kind.TO_DEPOT, Kind.ON_BREAK)]:
            yield f"{case.about(off[0])}: it has no shifts, and so is always on duty"


def _check_crew(case: Case, events: list[Event], week: list[Turn], responds: bool) -> Faults:
    assert case.scenario.crews
    turn = next(turns_after(week, 0.0))
    if events and (events[0].kind == Kind.OFF_DUTY) != (turn.start_min > 0):
        yield f"{case.about(events[0])}: the roster says otherwise"
    for before, after in pairwise(events):
        if before.kind == Kind.OFF_DUTY:
            if abs(after.time_min - max(turn.start_min, before.time_min)) > SLACK:
                yield f"{case.about(after)}: no shift of its own starts then"
        elif before.kind == Kind.ON_BREAK:
            if abs(after.time_min - before.time_min - case.scenario.crews.break_min) > SLACK:
                yield f"{case.about(before)}: the break is not of the rostered length"
            if before.time_min < turn.break_min - SLACK:
                yield f"{case.about(before)}: no break is due"
        elif responds and before.kind in AVAILABLE and after.time_min > turn.end_min + SLACK:
            at_once = after.kind == Kind.TO_DEPOT and after.time_min == before.time_min
            if not at_once:
                yield f"{case.about(after)}: it was kept available after the end of its shift"
        if after.kind == Kind.OFF_DUTY:
            if abs(after.value - max(0.0, after.time_min - turn.end_min)) > 2 * SLACK:
                yield f"{case.about(after)}: its overtime is recorded wrongly"
            turn = next(turns_after(week, max(after.time_min, turn.end_min) + SLACK))
