"""The default rules, against a plain SimPy model and timelines worked on paper."""

import mesa
import numpy as np
import pytest

from benchmarks.reference import make_replay, plain_simpy
from emsactors import Simulation, load
from tests.paper import at, call, metric, play, responses, service, timeline


@pytest.mark.parametrize(("fleet", "busy"), [(1, 0.3), (12, 0.3), (12, 0.8), (30, 1.3)])
def test_every_response_equals_that_of_the_simpy_model(tmp_path, fleet, busy):
    path = make_replay.write(tmp_path, fleet, calls=1500, seed=fleet, load=busy)
    expected = plain_simpy.simulate(*plain_simpy.load(tmp_path), make_replay.SPEED_KMH)
    calls = play(path).calls
    assert dict(zip(calls.id, calls.response_min, strict=True)) == pytest.approx(expected, abs=1e-6)


def test_the_whole_life_of_a_call():
    hospitals = {"region.hospitals": [at(20, "far"), at(10, "near")]}
    results = play(service([call("C1", 5, 6, transport=1, handover_min=15)], settings=hospitals))
    assert timeline(results) == [
        (0, "STANDBY", 0),
        (5, "TO_SCENE", 0),
        (11, "ON_SCENE", 6),
        (21, "TO_HOSPITAL", 6),
        (25, "HANDOVER", 10),
        (40, "TO_STATION", 10),
        (50, "STANDBY", 0),
    ]
    assert results.calls.hospital.tolist() == ["near"]
    assert metric(results, "km_driven") == 20
    assert metric(results, "utilisation") == pytest.approx(35 / 40)


def test_an_ambulance_is_dispatched_from_where_it_is_on_the_road():
    # A1 leaves km 10 at minute 20. At 24 it is at km 6, one from C2; A2 is six away.
    results = play(service([call("C1", 0, 10), call("C2", 24, 5)], [0, -1], ["S1", "S2"]))
    assert responses(results) == {"C1": ("A1", 10), "C2": ("A1", 1)}
    assert metric(results, "km_driven") == pytest.approx(10 + 4 + 1 + 5)
    assert metric(results, "diversions") == 1


def test_of_equals_the_first_listed_goes():
    results = play(service([call("C1", 0, 0), call("C2", 1, 0)], [3, -3], ["S2", "S1"]))
    assert responses(results) == {"C1": ("A1", 3), "C2": ("A2", 3)}


def test_calls_wait_by_priority_and_then_by_arrival():
    levels = {"first": 3, "low": 2, "early": 1, "late": 1}
    calls = [
        call(name, time, 0, priority=level) for time, (name, level) in enumerate(levels.items())
    ]
    results = play(service(calls))
    assert results.calls.response_min.tolist() == [0, 29, 8, 17]
    assert metric(results, "priority_1.wait_mean_min") == 12.5
    assert metric(results, "share_waiting") == 0.75


def test_an_ambulance_freed_at_the_instant_of_a_call_can_take_it():
    results = play(service([call("C1", 0, 5), call("C2", 15, 5)], [0, -1], ["S1", "S2"]))
    assert responses(results)["C2"] == ("A1", 0)


def test_only_calls_of_the_window_are_measured_and_each_to_its_end():
    calls = [
        call("warm", 1430, 0, 30),
        call("a", 1440, 0),
        call("b", 2879, 8),
        call("out", 2880, 0),
    ]
    results = play(service(calls, settings={"run.warmup_days": 1, "run.days": 1}))
    assert responses(results) == {"a": ("A1", 20), "b": ("A1", 8)}
    assert metric(results, "utilisation") == pytest.approx((20 + 10 + 1) / 1440)
    assert metric(results, "km_driven") == pytest.approx(1)
    assert any("1 replayed calls come after" in warning for warning in results.warnings)


def test_unsorted_calls_are_played_in_order_of_time():
    results = play(service([call("second", 5, 0), call("first", 0, 0)]))
    assert responses(results) == {"first": ("A1", 0), "second": ("A1", 5)}


def test_the_model_is_made_of_mesa_agents():
    model = Simulation(service([call("C1", 0, 1)], fleet=["S1", "S1"])).model
    assert isinstance(model, mesa.Model)
    assert sorted(type(agent).__name__ for agent in model.agents) == [
        "Ambulance",
        "Ambulance",
        "CallCentre",
        "Dispatcher",
        "RelocationOptimiser",
    ]


def test_features_that_are_off_schedule_nothing():
    def scheduled(count):
        simulation = Simulation(service([call(f"C{n}", 30 * n, 1) for n in range(count)]))
        simulation.run()
        return simulation.model.events_run

    # A call arrives, is reached, is left, and its ambulance gets home.
    assert scheduled(11) - scheduled(1) == 10 * 4


def test_a_seed_repeats_and_replications_differ():
    scenario = load("demo", {"run.days": 0.5, "run.replications": 2, "locate.method": "search"})
    first, again, other = (play(scenario, {"run.seed": s}).replications for s in (3, 3, 4))
    assert first.equals(again)
    assert len(np.unique([*first.response_mean_min, *other.response_mean_min])) == 4
