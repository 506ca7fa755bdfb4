import math

import pytest

import emsactors
from emsactors import (
    ChangePolicy,
    Dispatch,
    DispatchAmbulance,
    InjectCall,
    Kind,
    RelocateAmbulance,
    SetHospitalOpen,
    SetInService,
)
from emsactors_client.v1 import simulator_pb2 as pb
from tests.server.support import LINE, assert_same, batch, refused


@pytest.mark.filterwarnings("ignore:dispatch.reserve holds back")
def test_commands_give_the_timeline_worked_on_paper(client):
    run = client.create(LINE)
    run.run_until(1)
    run.apply(SetInService(ambulance="A", in_service=False))
    run.run_until(50)  # B takes c1: on scene at 24, free at 44, home at 58
    run.apply(SetInService(ambulance="A", in_service=True))
    run.apply(SetHospitalOpen(hospital="H1", open=False))
    run.apply(ChangePolicy(section="dispatch", policy="reserve", settings={"reserve": 2}))
    run.apply(InjectCall(id="x", x=3, y=0, priority=2, scene_min=1, transport=True))
    run.run_until(60)
    assert len(run.snapshot().waiting) == 1
    run.apply(DispatchAmbulance(ambulance="A", call="x"))  # on scene at 63, at H2 at 73
    run.apply(RelocateAmbulance(ambulance="B", station="W"))  # there at 76
    run.run()
    events = run.events()

    def times(kind):
        return events[events["kind"] == kind][["time_min", "ambulance", "place"]].tolist()

    assert times(Kind.ON_SCENE) == [(24, 1, -1), (63, 0, -1), (113, 0, -1)]
    assert times(Kind.HANDOVER) == [(73, 0, 1)]
    assert (76, 1, 0) in times(Kind.STANDBY)
    assert run.metrics()["response_mean_min"] == pytest.approx((14 + 13 + 13) / 3)
    with refused("FAILED_PRECONDITION", "run_id", "finished"):
        run.apply(InjectCall(x=0, y=0))


BAD, FORBIDDEN = "INVALID_ARGUMENT", "FAILED_PRECONDITION"
REFUSALS = [
    (BAD, "", {}),
    (BAD, ".inject_call", {"inject_call": {}}),
    (BAD, ".inject_call.priority", {"inject_call": {"x": 0, "y": 0, "priority": 0}}),
    (BAD, ".inject_call.x", {"inject_call": {"x": math.nan, "y": 0}}),
    (BAD, ".inject_call.lat", {"inject_call": {"lat": 45, "lon": 0}}),
    (BAD, ".inject_call.id", {"inject_call": {"id": "c1", "x": 0, "y": 0}}),
    (BAD, ".inject_call", {"inject_call": {"id": "c" * 2**21, "x": 0, "y": 0}}),
    (BAD, ".dispatch_ambulance.call", {"dispatch_ambulance": {"ambulance": "A"}}),
    (
        FORBIDDEN,
        ".dispatch_ambulance.call",
        {"dispatch_ambulance": {"ambulance": "A", "call": "c2"}},
    ),
    (
        BAD,
        ".relocate_ambulance.station",
        {"relocate_ambulance": {"ambulance": "A", "station": "é" * 9000}},
    ),
    (FORBIDDEN, ".relocate_ambulance", {"relocate_ambulance": {"ambulance": "A", "station": "E"}}),
    (BAD, ".set_in_service.in_service", {"set_in_service": {"ambulance": "A"}}),
    (BAD, ".set_hospital_open.hospital", {"set_hospital_open": {"hospital": "H", "open": True}}),
    (BAD, ".change_policy.section", {"change_policy": {"section": "run", "policy": "home"}}),
    (BAD, ".change_policy.policy", {"change_policy": {"section": "dispatch", "policy": "a:B"}}),
    (BAD, ".change_policy", {"change_policy": {"section": "dispatch", "policy": "neerest"}}),
]


def test_a_refused_command_names_its_field_and_changes_nothing(server, client):
    run = client.create(LINE)
    run.run_until(5)
    for code, field, command in REFUSALS:
        with refused(code, f"command{field}"):
            server.stub.Apply(pb.ApplyRequest(run_id=run.id, command=command))
    run.run()
    assert_same(run.events(), emsactors.run(LINE).histories[0].events)


def test_a_fork_goes_its_own_way_from_the_same_moment(client, town):
    run, local = client.create(town), emsactors.Simulation(town)
    first, second = InjectCall(x=4, y=4), SetInService(ambulance="A3", in_service=False)
    for each in (run, local):
        each.step(150)
        each.apply(first)
        each.run_until(600)
    fork = run.fork()
    assert fork.snapshot() == run.snapshot()
    assert [(r.id, r.forked_from) for r in client.runs()] == [(run.id, ""), (fork.id, run.id)]
    for each in (fork, local):
        each.apply(second)
        each.run()
    assert_same(fork.events(), local.events())
    assert run.status().time_min == 600
    assert Kind.OUT_OF_SERVICE not in run.events()["kind"]


def test_a_fork_keeps_the_pending_decision_to_try_another_answer(client):
    run = client.create(LINE)
    run.run_to_decision()
    fork = run.fork()
    fork.control(dispatch=True)
    assert fork.pending.call.id == "c1"
    fork.answer(Dispatch(1))
    fork.control()
    for each, first in ((run, 2), (fork, 14)):
        each.run()
        assert each.metrics()["response_mean_min"] == (first + 3) / 2


def test_a_fork_of_an_untouched_run_ends_as_the_batch_run(client, town):
    run = client.create(town)
    run.step(333)
    fork = run.fork()
    run.delete()
    fork.run()
    assert_same(fork.events(), batch(town).histories[0].events)


def test_a_change_of_policy_does_not_move_the_radius_of_the_metrics(client):
    change = ChangePolicy(section="relocation", policy="home", settings={"r1_min": 1})
    for run in (client.create(LINE), emsactors.Simulation(LINE)):
        run.run_until(50)
        run.apply(change)
        run.run()
        assert run.metrics()["response_rate"] == 1  # drives of 2 and 3 minutes, against 9
