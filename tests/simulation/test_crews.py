"""Shifts, depots, breaks and overtime, on timelines worked on paper."""

import numpy as np
import pytest

import emsactors
from emsactors.demand.roster import on_duty
from tests.paper import at, call, metric, play, responses, service, timeline

DEPOT = {"region.depots": [at(-10, "D")], "run.days": 1}


def shift(start_hour, end_hour, ambulance="A1", **more):
    return {"ambulance": ambulance, "start_min": start_hour * 60, "end_min": end_hour * 60, **more}


def test_an_idle_crew_starts_and_ends_its_shift_at_the_depot_on_time():
    results = play(service(settings=DEPOT | {"crews.shifts": [shift(8, 16)], "run.warmup_days": 0}))
    assert timeline(results) == [
        (0, "OFF_DUTY", -10),
        (480, "TO_STATION", -10),
        (490, "STANDBY", 0),
        (950, "TO_DEPOT", 0),
        (960, "OFF_DUTY", -10),
    ]
    assert (metric(results, "shifts"), metric(results, "shifts_with_overtime")) == (1, 0)
    assert metric(results, "share_driving_empty") == pytest.approx(20 / 480)


def test_a_late_call_means_overtime_and_the_next_waits_for_the_morning():
    # On scene 945-975, and at the depot at 990. Next day it sets off from there at 1920.
    calls = [call("late", 940, 5, 30), call("night", 970, 0)]
    results = play(service(calls, settings=DEPOT | {"crews.shifts": [shift(8, 16)]}))
    assert responses(results) == {"late": ("A1", 5), "night": ("A1", 960)}
    assert metric(results, "overtime_mean_min") == 30
    assert any("on duty from 16:00 to 08:00 each day" in warning for warning in results.warnings)


def test_a_shift_across_midnight_is_under_way_when_the_run_starts():
    calls = [call("C1", 60, 3), call("C2", 1400, 3)]
    results = play(service(calls, settings={"crews.shifts": [shift(22, 6)], "run.days": 1}))
    assert results.calls.response_min.tolist() == [3, 3]
    assert results.ambulances.on_duty_hours.tolist() == [8]


def test_a_shift_on_some_days_only():
    results = play(service([call("C1", 0, 1)], settings={"crews.shifts": [shift(8, 16, days=[5])]}))
    assert responses(results) == {"C1": ("A1", 5 * 1440 + 480 + 1)}


def test_a_break_is_taken_when_due_or_once_the_crew_is_free():
    roster = {"crews": {"shifts": [shift(0, 8)], "break_min": 30}}
    assert responses(play(service([call("C1", 250, 2)], settings=roster))) == {"C1": ("A1", 22)}
    # Busy until 262, it rests at km 2 until 292, though C2 waits.
    results = play(service([call("C1", 230, 2, 30), call("C2", 250, 3)], settings=roster))
    assert responses(results)["C2"] == ("A1", 43)
    assert results.ambulances.on_break_hours.tolist() == [0.5]


def test_a_vehicle_in_overtime_starts_its_next_shift_late():
    shifts = {"crews.shifts": [shift(0, 12), shift(12, 24)], "run.days": 1}
    results = play(service([call("C1", 700, 10, 30), call("C2", 730, 10)], settings=shifts))
    assert responses(results)["C2"] == ("A1", 30)
    assert metric(results, "overtime_hours") == 0.5


def test_a_crew_whose_home_is_full_goes_to_the_nearest_station_with_room():
    stations = [at(0, "S1", capacity=1), 9, 4]
    shifts = {
        "crews.shifts": [shift(0, 12), shift(1, 9, "A2")],
        "run.days": 1,
        "run.warmup_days": 0,
    }
    results = play(service([], stations, ["S1", "S1"], settings=shifts))
    assert timeline(results, 1)[1:3] == [(60, "TO_STATION", 0), (64, "STANDBY", 4)]


def test_workload_is_reported_by_crew():
    calls = [call("C1", 0, 2, 28), call("C2", 100, 2, 28), call("C3", 200, 19, 29)]
    table = play(service(calls, [0, 20], ["S1", "S2"])).ambulances
    assert table[["calls", "busy_hours", "km_driven"]].to_numpy().tolist() == [
        [2, 1, 8],
        [1, 0.5, 2],
    ]


def test_a_fitted_roster_follows_the_demand_curve():
    fitted = {
        "region.zones": [at(0, "Z", weight=1)],
        "fleet": {"size": 12},
        "crews.shift_hours": 8,
        "demand": {"calls_per_hour": [1, 3, 2], "scene_min": 20},
        "locate.method": "search",
    }
    duty = on_duty(emsactors.Simulation(service(settings=fitted)).scenario).sum(axis=0)
    assert np.array_equal(duty[:1440], np.repeat([2, 6, 4], 480))
