"""Transfers under each strategy, on timelines worked on paper. Loading and unloading take 5."""

import pytest

from emsactors import PolicyError, Routes
from tests.paper import call, metric, play, responses, service, timeline, transfer

TWO_FLEETS = ["S1", {"station": "S1", "role": "transfer"}]


def routed(transfers, strategy="separate", calls=(), fleet=TWO_FLEETS, **settings):
    settings = {"transfers.strategy": strategy} | settings
    return service(calls, fleet=fleet, transfers=transfers, settings=settings)


def pickups(results):
    return {t.id: (t.ambulance, t.pickup_min) for t in results.transfers.itertuples()}


def test_a_pooled_transfer_becomes_a_call_when_its_window_opens():
    results = play(service(transfers=[transfer("T1", 0, (60, 65), 8, 20)]))
    assert timeline(results)[1:] == [
        (60, "TO_PICKUP", 0),
        (68, "LOADING", 8),
        (73, "TO_DROPOFF", 8),
        (85, "UNLOADING", 20),
        (90, "TO_STATION", 20),
        (110, "STANDBY", 0),
    ]
    assert (metric(results, "transfers_late"), metric(results, "transfer_delay_mean_min")) == (1, 3)
    assert metric(results, "calls_arrived") == 0


def test_a_pooled_transfer_waits_behind_every_emergency():
    calls = [call("C1", 0, 0, 30), call("C2", 20, 0, priority=9)]
    results = play(service(calls, transfers=[transfer("T1", 0, (10, 60), 0, 5)]))
    assert pickups(results) == {"T1": ("A1", 40)}


def test_a_pooled_crew_on_its_way_can_be_rerouted_to_an_emergency():
    booked = [transfer("T1", 0, (0, 60), 10, 12)]
    results = play(
        service([call("C1", 4, 5)], transfers=booked, settings={"dispatch.reroute": True})
    )
    assert responses(results) == {"C1": ("A1", 1)}
    assert pickups(results) == {"T1": ("A1", 20)}


def test_a_separate_crew_sets_off_in_time_and_takes_no_emergency():
    calls = [call("C1", 0, 0, 100), call("C2", 1, 0)]
    results = play(routed([transfer("T1", 0, (60, 65), 8, 20)], calls=calls))
    assert timeline(results, 1)[1:3] == [(52, "TO_PICKUP", 0), (60, "LOADING", 8)]
    assert responses(results)["C2"] == ("A1", 99)


def test_a_new_booking_changes_the_route_so_that_nobody_is_late():
    booked = [transfer("wide", 0, (50, 200), 10, 20), transfer("tight", 5, (55, 60), -10, 5)]
    # `tight` is aboard at 55 and delivered by 80 at km 5, five minutes from `wide`.
    assert pickups(play(routed(booked))) == {"wide": ("A2", 85), "tight": ("A2", 55)}


def test_of_routes_that_are_on_time_the_shorter_is_driven():
    booked = [transfer("onward", 0, (100, 400), 20, 30), transfer("near", 0, (100, 400), 1, 20)]
    results = play(routed(booked))
    assert pickups(results) == {"onward": ("A2", 129), "near": ("A2", 100)}
    assert metric(results, "km_driven") == 30


def test_the_plan_avoids_overtime_where_a_later_shift_is_still_in_time():
    fleet = [*TWO_FLEETS, TWO_FLEETS[1]]
    shifts = [{"ambulance": "A2", "start_min": 0, "end_min": 120}]
    shifts.append({"ambulance": "A3", "start_min": 120, "end_min": 600})
    results = play(
        routed([transfer("T1", 0, (110, 140), 5, 30)], fleet=fleet, crews={"shifts": shifts})
    )
    assert pickups(results) == {"T1": ("A3", 125)}


@pytest.mark.parametrize("strategy", ["pooled", "separate", "partly_pooled"])
@pytest.mark.parametrize(("when", "outcome"), [(0, "cancelled"), (4, "cancelled"), (11, "served")])
def test_a_transfer_can_be_cancelled_until_loading(strategy, when, outcome):
    results = play(routed([transfer("T1", 0, (0, 30), 10, 12, cancelled_min=when)], strategy))
    assert results.transfers.outcome.tolist() == [outcome]
    outward = {0: 0, 4: 4, 11: 12}[when]
    assert metric(results, "km_driven") == outward * (2 if strategy == "pooled" else 1)


def test_a_cancellation_frees_the_route_for_the_next():
    booked = [
        transfer("gone", 0, (50, 50), 0, 40, cancelled_min=20),
        transfer("kept", 1, (60, 70), 0, 90),
    ]
    assert pickups(play(routed(booked)))["kept"] == ("A2", 60)


def test_partly_pooled_hands_over_only_what_would_be_late():
    booked = [transfer("T1", 0, (10, 20), 0, 30), transfer("T2", 12, (15, 25), 2, 4)]
    booked.append(transfer("T3", 13, (45, 60), 30, 31))
    shared = {"T1": ("A2", 10), "T2": ("A1", 17), "T3": ("A2", 50)}
    assert pickups(play(routed(booked, "partly_pooled"))) == shared
    assert {ambulance for ambulance, _ in pickups(play(routed(booked))).values()} == {"A2"}


def test_a_route_policy_that_drops_a_booking_is_refused():
    class Forgetful:
        def plan_routes(self, view):
            return Routes([[] for _ in view.shifts])

    with pytest.raises(PolicyError, match="each booking on exactly one route"):
        play(routed([transfer("T1", 0, (0, 30), 1, 2)]), transfers=Forgetful)
