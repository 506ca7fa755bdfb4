"""The call centre, vehicles, travel and hospitals, each on a timeline worked on paper."""

import numpy as np
import pytest

from emsactors import Dispatch
from tests.paper import at, call, metric, play, responses, service, timeline


def test_call_takers_answer_in_order_and_operators_take_the_most_urgent_first():
    # Answered 0-2, 2-4, 4-6, 6-8. The operator has C1 2-7, then C3 7-12, then C2 12-17.
    calls = [
        call("C1", 0, 1, priority=2),
        call("C2", 1, 1, priority=2),
        call("C3", 1, 1, priority=1),
    ]
    calls.append(call("C4", 3, 1, priority=1, advice=1))
    centre = {"call_takers": 1, "call_taker_min": 2, "operators": 1, "operator_min": 5}
    results = play(service(calls, fleet=["S1"] * 3, settings={"call_centre": centre}))
    assert results.calls.response_min.tolist()[:3] == [8, 17, 12]
    assert results.calls.outcome.tolist() == ["served"] * 3 + ["advised"]
    assert metric(results, "call_taker_wait_mean_min") == (0 + 1 + 3 + 3) / 4
    assert metric(results, "operator_wait_mean_min") == (0 + 8 + 1) / 3
    assert metric(results, "within_9_min") == pytest.approx(1 / 3)
    assert metric(results, "wait_mean_min") == 0


def test_turnout_delays_only_an_ambulance_that_stands_by():
    calls = [call("C1", 0, 10), call("C2", 24, 9)]
    results = play(service(calls, settings={"dispatch.turnout_min": 2}))
    assert responses(results) == {"C1": ("A1", 12), "C2": ("A1", 1)}


def test_each_priority_is_held_to_its_own_target():
    calls = [
        call("C1", 0, 8, priority=1),
        call("C2", 100, 9, priority=1),
        call("C3", 200, 15, priority=2),
    ]
    targets = {"priorities.1.target_min": 8, "priorities.2.target_min": 20}
    results = play(service(calls, settings=targets))
    assert metric(results, "within_target") == pytest.approx(2 / 3)
    assert results.priorities["mean"].xs("within_target", level="metric").tolist() == [0.5, 1]


def test_a_rerouted_call_is_dispatched_again_and_keeps_its_place():
    # At minute 4, at km 4, A1 turns to km 6. Free at 16, it takes `dropped` before `later`.
    calls = [call("dropped", 0, 10, priority=2), call("later", 2, 6, priority=2)]
    calls.append(call("urgent", 4, 6, priority=1))
    results = play(service(calls, settings={"dispatch.reroute": True}))
    assert results.calls.response_min.tolist() == [20, 32, 2]
    assert results.calls.wait_min.tolist() == [16, 28, 0]
    assert metric(results, "reroutes") == 1
    assert play(service(calls)).calls.response_min.tolist() == [10, 32, 20]


def test_the_dropped_call_goes_at_once_to_another_ambulance():
    calls = [call("dropped", 0, 10, priority=2), call("urgent", 4, 5, priority=1)]
    results = play(service(calls, [0, -5], ["S1", "S2"], settings={"dispatch.reroute": True}))
    assert responses(results) == {"dropped": ("A2", 19), "urgent": ("A1", 1)}


def test_a_reroute_during_turnout_does_not_start_it_again():
    calls = [call("dropped", 0, 10, priority=2), call("urgent", 1, 5, priority=1)]
    results = play(service(calls, settings={"dispatch.reroute": True, "dispatch.turnout_min": 3}))
    assert responses(results)["urgent"] == ("A1", 7)


@pytest.mark.parametrize(
    ("stands_in", "third"), [({}, ("A1", 10)), ({"advanced": ["basic"]}, ("A3", 7))]
)
def test_a_call_waits_for_its_type_without_blocking_the_others(stands_in, third):
    fleet = [{"station": "S1", "type": "basic"}, {"station": "S2", "type": "advanced"}]
    fleet.append({"station": "S3", "type": "advanced"})
    kinds = ["advanced", "basic", "basic"]
    calls = [call(f"C{n}", n, 1, vehicle_type=kind) for n, kind in enumerate(kinds, 1)]
    results = play(service(calls, [0, 5, 8], fleet, settings={"fleet.stands_in_for": stands_in}))
    assert responses(results) == {"C1": ("A2", 4), "C2": ("A1", 1), "C3": third}


def test_free_vehicles_go_at_once_and_the_rest_follow_in_order():
    # A2 goes at 1 and is on scene 3-23. A1 is free at 10 and joins, 12-32. C3 then gets A2 at 23.
    calls = [call("C1", 0, 0), call("C2", 1, 2, 20, vehicles=2), call("C3", 2, 2)]
    results = play(service(calls, fleet=["S1", "S1"]))
    assert responses(results) == {"C1": ("A1", 0), "C2": ("A2", 2), "C3": ("A2", 21)}
    assert results.calls.end_min.tolist() == [10, 32, 33]
    assert metric(results, "response_rate_full") == pytest.approx(1 / 3)
    assert metric(results, "response_rate_partial") == pytest.approx(0.5 / 3)


def test_only_the_first_on_scene_transports():
    calls = [call("C1", 0, 4, vehicles=2, transport=1, handover_min=5)]
    results = play(
        service(calls, [0, 3], ["S1", "S2"], settings={"region.hospitals": [at(9, "H")]})
    )
    assert [state for _, state, _ in timeline(results, 0)] == [
        "TO_SCENE",
        "ON_SCENE",
        "TO_STATION",
        "STANDBY",
    ]
    assert timeline(results, 1)[2:4] == [(11, "TO_HOSPITAL", 4), (16, "HANDOVER", 9)]


def test_speed_varies_with_sirens_and_by_the_hour_of_departure():
    travel = {"travel.siren_speed_kmh": 120, "travel.speed_factor": [1, 0.5] * 12}
    calls = [call("siren", 0, 6, priority=1), call("quiet", 30, 6, priority=2)]
    calls.append(call("rush", 60, 6, priority=1))
    results = play(service(calls, settings=travel | {"priorities.2.siren": False}))
    assert results.calls.response_min.tolist() == [3, 6, 6]
    assert timeline(results)[-2:] == [(76, "TO_STATION", 6), (88, "STANDBY", 0)]


def test_random_variation_has_its_stated_spread_and_is_hidden_from_policies():
    expected = []

    class Spy:
        def dispatch(self, view):
            expected.append(view.minutes[0])
            return Dispatch(0)

    calls = [call(f"C{n}", 200 * n, 10) for n in range(1500)]
    results = play(service(calls, settings={"travel.variation": 0.3}), dispatch=Spy)
    assert set(expected) == {10}
    assert results.calls.response_min.mean() == pytest.approx(10, abs=3 * 3 / np.sqrt(1500))
    assert results.calls.response_min.std() == pytest.approx(3, rel=0.1)


def test_ambulances_queue_outside_a_hospital_for_its_bay():
    # They reach the hospital at 15, 16 and 17, and get the bay at 15, 35 and 55.
    calls = [call(f"C{n}", n, 0, transport=1, handover_min=20) for n in range(3)]
    hospitals = {"region.hospitals": [at(5, "H", bays=1)]}
    results = play(service(calls, fleet=["S1"] * 3, settings=hospitals))
    assert results.calls.end_min.tolist() == [35, 55, 75]
    assert metric(results, "hours_lost_at_hospitals") == pytest.approx((19 + 38) / 60)


def test_hospitals_are_drawn_by_share_unless_the_call_names_one():
    calls = [call(f"C{n}", 100 * n, 0, transport=1) for n in range(800)]
    calls.append(call("named", 80_000, 0, transport=1, hospital="none"))
    hospitals = [at(1, "small", share=1), at(9, "large", share=3), at(0, "none", share=0)]
    results = play(
        service(calls, settings={"region.hospitals": hospitals, "hospital.policy": "share"})
    )
    taken = results.calls.hospital
    assert (taken == "large").mean() == pytest.approx(0.75, abs=3 * np.sqrt(0.75 * 0.25 / 800))
    assert results.calls.id[taken == "none"].tolist() == ["named"]
