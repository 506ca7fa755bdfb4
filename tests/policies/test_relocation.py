"""Three towns on a line, each covered only from its own station. A call takes the largest's."""

import pytest

from emsactors import InputError, Kind, PolicyError, Relocation, load
from emsactors.optimize import SolveError
from emsactors.optimize.planner import Planner
from emsactors.policies.registry import RELOCATION
from tests.paper import at, call, metric, play, service, timeline

TOWNS = {
    "region.zones": [
        at(0, "large", weight=6),
        at(10, "middle", weight=3),
        at(25, "small", weight=1),
    ],
    "locate": {"r1_min": 2, "r2_min": 30, "alpha": 0, "busy_fraction": 0.3},
    "relocation.policy": "mclp",
    "relocation.method": "search",
}


def towns(calls=None, fleet=("S1", "S2", "S3"), **relocation):
    settings = TOWNS | {f"relocation.{key}": value for key, value in relocation.items()}
    stations = [at(x, f"S{n}", capacity=2) for n, x in enumerate([0, 10, 25], 1)]
    return service(calls or [call("C1", 10, 0, 100)], stations, fleet, settings=settings)


def moves(results):
    """Minute, ambulance and station of each relocation."""
    events = results.histories[0].events
    moved = events[events["kind"] == Kind.RELOCATED]
    return [(e["time_min"], f"A{e['ambulance'] + 1}", f"S{e['place'] + 1}") for e in moved]


def test_mclp_through_scip_moves_up_from_the_smallest_town_and_the_freed_one_fills_the_gap():
    results = play(towns(method="exact"))
    assert moves(results) == [(10, "A3", "S1")]
    assert timeline(results, 0)[-2:] == [(110, "TO_STATION", 0), (135, "STANDBY", 25)]
    assert (metric(results, "relocations"), metric(results, "redeployments")) == (1, 1)


def test_coverage_counts_a_moving_ambulance_where_it_is():
    # All is covered until 10. A3 then covers the small town to 12, and the large one from 33.
    coverage = play(towns()).coverage.set_index("time_min").coverage
    spans = {(0, 10): 1, (10, 12): 0.4, (12, 33): 0.3, (33, 110): 0.9}
    for (start, end), share in spans.items():
        assert coverage.loc[start:end].unique() == pytest.approx([share])


def test_home_never_relocates():
    results = play(towns(policy="home"))
    assert moves(results) == []
    assert metric(results, "km_driven") == 0


def test_dynamic_mexclp_sends_only_the_freed_ambulance_to_where_it_adds_most():
    # A second at S1 adds 6 · 0.7 · 0.3 = 1.26, and a first at S3 only 0.7.
    results = play(towns([call("C1", 0, 25)], policy="dynamic_mexclp"))
    assert moves(results) == []
    assert timeline(results, 2)[-1] == (35, "STANDBY", 0)
    assert (
        timeline(play(towns([call("C1", 0, 25)], policy="dynamic_mexclp", busy_fraction=0.1)), 2)[
            -1
        ][2]
        == 25
    )


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"max_move_min": 25}, [(10, "A3", "S1")]),
        ({"max_move_min": 15}, [(10, "A2", "S1"), (10, "A3", "S2")]),
        ({"max_move_min": 15, "max_moves": 1}, [(10, "A2", "S1")]),
        ({"max_move_min": 9}, []),
        ({"max_moves": 0}, []),
        ({"min_gain": 0.49}, [(10, "A3", "S1")]),
        ({"min_gain": 0.51}, []),
        ({"triggers": ["free"]}, []),
        ({"triggers": ["timer"], "every_min": 7}, [(14, "A3", "S1")]),
        ({"triggers": ["lost_coverage"], "r2_min": 10}, []),
        ({"triggers": ["lost_coverage"], "r2_min": 9}, [(10, "A3", "S1")]),
        ({"shut": ["S1"], "triggers": ["dispatch"]}, []),
    ],
)
def test_limits_and_triggers(limits, expected):
    assert moves(play(towns(**limits))) == expected


def test_a_cooldown_leaves_a_crew_alone():
    # A3 moves to S1 at 10. When C2 takes A2 at 40, the table wants A3 at S2.
    calls = [call("C1", 10, 0, 200), call("C2", 40, 10, 200)]
    table = {"policy": "compliance_table", "table": [["S2"], ["S1", "S2"], ["S1", "S2", "S3"]]}
    assert moves(play(towns(calls, **table)))[:2] == [(10, "A3", "S1"), (40, "A3", "S2")]
    assert moves(play(towns(calls, **table, cooldown_min=31)))[:2] == [(10, "A3", "S1")]


def test_a_priority_list_is_filled_from_the_top():
    results = play(towns(policy="priority_list", order=["S3", "S3", "S2"]))
    assert moves(results)[:1] == [(0, "A1", "S3")]
    assert sorted(timeline(results, n)[-1][2] for n in range(3)) == [10, 25, 25]


@pytest.mark.parametrize(("cost", "expected"), [(0.02, [(0, "A2", "S1")]), (0.07, [])])
def test_rp_moves_only_where_double_coverage_is_worth_the_drive(cost, expected):
    # Covering the large town twice gains 0.6 of demand, for ten minutes' drive.
    scenario = towns(
        [call("C1", 50, 0)], ["S1", "S2"], policy="rp", move_cost_per_min=cost, method="exact"
    )
    assert [move for move in moves(play(scenario)) if move[0] == 0] == expected


def test_a_plan_follows_the_zone_weights_of_its_period():
    zones = [
        at(0, "day", weight=1, period_weights=[0, 1]),
        at(25, "night", weight=1, period_weights=[1, 0]),
    ]
    scenario = towns([call("C1", 800, 0)], ["S2"], triggers=["timer"], every_min=360)
    assert moves(play(scenario, {"region.zones": zones})) == [(360, "A1", "S3"), (720, "A1", "S1")]


def test_a_failed_solve_keeps_ambulances_in_place_and_is_counted(monkeypatch):
    def fail(self, vehicles):
        raise SolveError("no luck")

    monkeypatch.setattr(Planner, "plan", fail)
    results = play(towns())
    assert (metric(results, "solves_failed"), metric(results, "km_driven")) == (3, 0)
    assert "no luck" in results.warnings[0]


@pytest.mark.parametrize(
    ("orders", "limits", "message"),
    [
        ({1: 0, 2: 0}, {}, "exceed the capacity of 2"),
        ({0: 7}, {}, "no station 7"),
        ({0: 2}, {"max_move_min": 5}, "forbid it"),
        ({0: 1, 1: 0}, {"max_moves": 1}, "at most 1"),
    ],
)
def test_an_illegal_relocation_is_refused(orders, limits, message):
    class Rash:
        def relocate(self, view):
            return Relocation(orders)

    with pytest.raises(PolicyError, match=message):
        play(towns(**limits), relocation=Rash)


@pytest.mark.parametrize(
    ("relocation", "message"),
    [
        ({"policy": "lscp"}, "unknown policy 'lscp'"),
        ({"policy": "mcpl"}, "Did you mean 'mclp'"),
        ({"policy": "compliance_table", "table": [["S1"]]}, "1 rows, but 3"),
        ({"policy": "priority_list", "order": ["S1"] * 3}, "'S1' more often"),
        ({"shut": ["S1", "S2"]}, "room for 2"),
    ],
)
def test_a_policy_that_cannot_work_is_refused_before_the_run(relocation, message):
    with pytest.raises(InputError, match=message):
        play(towns(**relocation))


def test_relocation_matters_in_the_demo():
    short = {"run.replications": 3, "run.days": 3}
    moved, home = (
        play("demo", short | {"relocation.policy": p}).replications for p in ("mclp", "home")
    )
    assert (moved.within_8_min - home.within_8_min).min() > 0.03


@pytest.mark.parametrize("policy", ["home", *RELOCATION])
def test_every_policy_runs_on_auckland(shared_data, policy):
    tables = {
        name: str(shared_data / "auckland" / f"{name}.csv")
        for name in ("zones", "stations", "hospitals")
    }
    document = {
        "region": tables,
        "travel": {"speed_kmh": 45},
        "fleet": {"ambulances": str(shared_data / "auckland" / "ambulances.csv")},
        "demand": {
            "calls_per_hour": 11,
            "scene_min": 12,
            "transport_probability": 0.8,
            "handover_min": 12,
        },
        "relocation": {"policy": policy, "r1_min": 8, "r2_min": 20, "method": "search"},
        "run": {"days": 0.15, "warmup_days": 0, "replications": 1},
    }
    results = play(load(document))
    assert metric(results, "calls_served") == metric(results, "calls_arrived") > 20
    assert (metric(results, "relocations") + metric(results, "redeployments") > 0) == (
        policy != "home"
    )
