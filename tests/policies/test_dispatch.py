import pytest

from emsactors import Dispatch, InputError, PolicyError
from tests.paper import at, call, metric, play, responses, service

DISTRICTS = {
    "region.zones": [
        at(6, "Z1", weight=1, district="west"),
        at(12, "Z2", weight=1, district="east"),
    ],
    "region.stations": [at(0, "S1", district="west"), at(8, "S2", district="east")],
    "dispatch.policy": "district",
}


@pytest.mark.parametrize(("cross", "second"), [(True, ("A2", 2)), (False, ("A1", 15))])
def test_a_district_sends_its_own_and_gets_help_only_if_allowed(cross, second):
    calls = [call("C1", 0, 6), call("C2", 1, 6)]
    settings = DISTRICTS | {"dispatch.cross_borders": cross}
    results = play(service(calls, fleet=["S1", "S2"], settings=settings))
    assert responses(results) == {"C1": ("A1", 6), "C2": second}


def test_a_district_without_an_ambulance_is_named_and_its_calls_count_as_missed():
    calls = [call("east", 0, 12), call("west", 1, 6)]
    results = play(service(calls, settings=DISTRICTS | {"dispatch.cross_borders": False}))
    assert results.calls.outcome.tolist() == ["unserved", "served"]
    assert metric(results, "within_9_min") == 0.5
    assert results.zones.within_target.tolist() == [1, 0]
    assert "district east" in results.warnings[0]
    assert "Calls never served: 1." in results.warnings[1]


def test_the_reserve_goes_only_to_an_urgent_call():
    calls = [
        call("C1", 0, 0, 30, priority=2),
        call("C2", 1, 0, priority=2),
        call("C3", 2, 0, priority=1),
    ]
    results = play(service(calls, fleet=["S1", "S1"], settings={"dispatch.policy": "reserve"}))
    assert responses(results) == {"C1": ("A1", 0), "C2": ("A1", 29), "C3": ("A2", 0)}


@pytest.mark.parametrize(("target", "sent"), [(7, ("A2", 7)), (6, ("A1", 3)), (1, ("A1", 3))])
def test_least_loss_spares_the_lone_ambulance_if_another_is_in_time(target, sent):
    settings = {
        "region.zones": [at(0, "Z1", weight=1), at(10, "Z2", weight=5)],
        "dispatch.policy": "least_loss",
        "locate.r1_min": 4,
        "run.targets_min": [target],
    }
    results = play(service([call("C1", 0, 3)], [0, 10], ["S1", "S2", "S2"], settings=settings))
    assert responses(results) == {"C1": sent}


def test_own_station_waits_though_another_station_is_idle():
    settings = {"region.zones": [at(1, "Z1", weight=1)], "dispatch.policy": "own_station"}
    calls = [call("C1", 0, 1), call("C2", 1, 1)]
    results = play(service(calls, [0, 1, 3], ["S1", "S3"], settings=settings))
    assert responses(results) == {"C1": ("A1", 1), "C2": ("A1", 10)}


def test_a_users_policy_is_asked_about_every_call_and_sees_no_future():
    class Picky:
        def dispatch(self, view):
            assert not {"transport", "scene_min"} & set(view.call._fields)
            assert all(waiting.time_min <= view.time_min for waiting in view.waiting)
            return None if view.call.id == "C1" else Dispatch(view.candidates[-1])

    results = play(
        service([call("C1", 0, 1), call("C2", 1, 1)], fleet=["S1", "S1"]), dispatch=Picky
    )
    assert results.calls.outcome.tolist() == ["unserved", "served"]
    assert responses(results)["C2"] == ("A2", 1)


def test_a_policy_that_never_dispatches_cannot_hang_a_run_with_shifts_and_timers():
    class Never:
        def dispatch(self, view):
            return None

    settings = {"crews.shift_hours": 8, "relocation": {"triggers": ["timer"], "every_min": 60}}
    results = play(service([call("C1", 0, 1)], settings=settings), dispatch=Never)
    assert metric(results, "calls_unserved") == 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Dispatch(0), "'A1' cannot take call 'C2'"),
        (Dispatch(-1), "no ambulance -1"),
        (0, "Return Dispatch"),
    ],
)
def test_an_illegal_decision_is_refused(answer, message):
    class Stubborn:
        def dispatch(self, view):
            return answer

    with pytest.raises(PolicyError, match=message):
        play(service([call("C1", 0, 1), call("C2", 1, 1)], fleet=["S1", "S1"]), dispatch=Stubborn)


def test_a_class_named_in_the_scenario_gets_its_options(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from emsactors import Dispatch\n"
        "class Nth:\n"
        "    def __init__(self, n): self.n = n\n"
        "    def dispatch(self, view): return Dispatch(view.candidates[self.n])\n"
    )
    scenario = service([call("C1", 0, 1)], fleet=["S1"] * 3)
    own = {"dispatch.policy": f"{tmp_path / 'mine.py'}:Nth"}
    assert responses(play(scenario, own | {"dispatch.options.n": 2})) == {"C1": ("A3", 1)}
    with pytest.raises(InputError, match="missing a required argument: 'n'"):
        play(scenario, own)
    with pytest.raises(InputError, match="Did you mean 'Nth'"):
        play(scenario, {"dispatch.policy": f"{tmp_path / 'mine.py'}:Nt"})
