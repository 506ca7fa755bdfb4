"""Whether the service as resolved can do its work, with warnings of what would mislead."""

from collections import Counter

import numpy as np

from emsactors.demand.calls import vehicle_types
from emsactors.demand.roster import on_duty
from emsactors.demand.workload import Workload
from emsactors.domain.arrays import Flags, Floats
from emsactors.domain.errors import InputError, warn
from emsactors.domain.periods import DAY_MIN, clock
from emsactors.domain.scenario import Scenario
from emsactors.domain.words import listed
from emsactors.simulation.required import require_room, suited
from emsactors.travel.territory import Territory

REMOTE_MIN = 180


def check_service(scenario: Scenario, territory: Territory, workload: Workload) -> None:
    """Takes a resolved scenario."""
    duty, responders = on_duty(scenario), np.array(scenario.responders)
    _check_room(scenario, territory, duty[responders])
    _check_suited(scenario, workload)
    _check_roster(scenario, duty, responders)
    _check_districts(scenario)
    _check_load(scenario, workload, duty, responders)
    _check_call_centre(scenario, workload)
    _check_distances(workload)


def _check_room(scenario: Scenario, territory: Territory, duty: Flags) -> None:
    assert scenario.fleet
    require_room(int(duty.sum(axis=0).max()), territory.geography.capacity.sum())
    fleet = [
        a for a, own in zip(scenario.fleet.ambulances, scenario.responders, strict=True) if own
    ]
    homes = Counter(
        a.station for a, always in zip(fleet, np.asarray(duty.all(axis=1)), strict=True) if always
    )
    for station in scenario.region.stations:
        if station.capacity is not None and homes[station.id] > station.capacity:
            names = listed(a.id for a in fleet if a.station == station.id)
            raise InputError(
                f"fleet: station '{station.id}' has a capacity of {station.capacity}, but is home "
                f"to {homes[station.id]} ambulances ({names}). Move some, or raise its capacity."
            )


def _check_suited(scenario: Scenario, workload: Workload) -> None:
    types = (*vehicle_types(scenario), None)
    kinds = [("calls", workload.calls)]
    kinds += [("transfers", workload.transfers)] if scenario.transfers else []
    for kind, rows in kinds:
        for name in (types[code] for code in np.unique(rows["vehicle_type"])):
            if not any(suited(scenario, name, kind == "transfers")):
                of_type = f" of type '{name}'" if name else ""
                raise InputError(
                    f"fleet: no ambulance{of_type} has a role that lets it take {kind}. "
                    "Change the 'role' column, or transfers.crews."
                )
    most, fleet = workload.calls["vehicles"].max(initial=0), sum(scenario.responders)
    if most > fleet:
        warn(f"Some calls need {most} vehicles, and the fleet has {fleet}: some will go twice.")
    if scenario.dispatch.policy == "reserve" and scenario.dispatch.reserve >= fleet:
        warn("dispatch.reserve holds back the whole fleet: less urgent calls will go unserved.")


def _check_roster(scenario: Scenario, duty: Flags, responders: Flags) -> None:
    if not (scenario.crews and scenario.fleet):
        return
    rostered = {shift.ambulance for shift in scenario.crews.shifts}
    if always := [name for name in scenario.fleet.ids if name not in rostered]:
        warn(f"crews.shifts has no shift for {listed(always)}, so they are always on duty.")
    if (empty := duty[responders].sum(axis=0) == 0).any():
        warn(f"No emergency crew is on duty {_spans(empty)}. Calls then wait for the next shift.")


def _spans(minutes: Flags) -> str:
    """The marked stretches of the week, in words."""
    daily = (minutes.reshape(7, -1) == minutes[:DAY_MIN]).all()
    cycle = minutes[:DAY_MIN] if daily else minutes
    starts = np.flatnonzero(cycle & ~np.roll(cycle, 1))
    ends = np.flatnonzero(~cycle & np.roll(cycle, 1))
    ends = np.roll(ends, -1) if len(ends) and ends[0] < starts[0] else ends
    skip = 4 if daily else 0
    spans = [
        f"{clock(int(a))[skip:]} to {clock(int(b))[skip:]}"
        for a, b in zip(starts, ends, strict=True)
    ]
    return f"from {listed(spans, 4)}{' each day' * bool(daily)}" if spans else "at any time"


def _check_districts(scenario: Scenario) -> None:
    if scenario.dispatch.policy != "district" or not scenario.fleet:
        return
    fleet = zip(scenario.fleet.ambulances, scenario.responders, strict=True)
    staffed = {ambulance.district for ambulance, responds in fleet if responds}
    if bare := sorted({z.district for z in scenario.region.zones if z.district} - staffed, key=str):
        outcome = "depend on others" if scenario.dispatch.cross_borders else "go unserved"
        warn(f"No ambulance belongs to the district {listed(bare)}. Its calls will {outcome}.")


def _check_load(scenario: Scenario, workload: Workload, duty: Flags, responders: Flags) -> None:
    calls, transfers = workload.busy_with_calls, workload.busy_with_transfers
    if scenario.transfers and scenario.transfers.strategy == "separate":
        _warn_of_overload("Transfer demand", transfers, duty[~responders].sum(axis=0))
        _warn_of_overload("Demand", calls, duty[responders].sum(axis=0))
    else:
        _warn_of_overload("Demand", calls + transfers, duty.sum(axis=0))
    # A replay's hours hold too few calls to judge one by one.
    if not scenario.replayed and (calls + transfers).mean() < duty.sum(axis=0).mean():
        on = duty[responders].sum(axis=0)
        if (peak := (calls >= on) & (on > 0)).any():
            warn(
                f"Demand exceeds what the crews on duty can carry {_spans(peak)}: queues will grow."
            )


def _warn_of_overload(what: str, busy: Floats, crews: Floats) -> None:
    if busy.mean() >= crews.mean() and busy.any():
        warn(
            f"{what} exceeds what the fleet can carry: it would keep at least {busy.mean():.1f} "
            f"ambulances busy, and {crews.mean():.3g} are on duty. The queue grows without end, "
            "so waiting times depend on the length of the run."
        )


def _check_call_centre(scenario: Scenario, workload: Workload) -> None:
    calls, rate = workload.calls, workload.calls_per_hour.mean() / 60
    for key, minutes in (
        ("call_takers", calls["call_taker_min"]),
        ("operators", calls["operator_min"] * ~calls["advice"]),
    ):
        staff = getattr(scenario.call_centre, key)
        if staff and len(calls) and (busy := rate * minutes.mean()) >= staff:
            warn(f"call_centre.{key}: demand would keep {busy:.1f} busy, and there are {staff}.")


def _check_distances(workload: Workload) -> None:
    if workload.drive_to_scene_min > REMOTE_MIN:
        warn(
            f"The mean drive from the nearest station is {workload.drive_to_scene_min:,.0f} "
            "minutes. Are x and y in km, and the speed in km/h?"
        )
