import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import emsactors
from emsactors import InjectCall
from emsactors_client.v1 import simulator_pb2 as pb
from tests.server.support import (
    LINE,
    assert_same,
    eventually,
    gone,
    hard_plan,
    is_worker,
    refused,
)


def health(server, service=""):
    request = health_pb2.HealthCheckRequest(service=service)
    status = health_pb2_grpc.HealthStub(server.channel).Check(request).status
    return health_pb2.HealthCheckResponse.ServingStatus.Name(status)


def test_health_and_reflection(server):
    assert health(server) == health(server, "emsactors.v1.Simulator") == "SERVING"
    database = ProtoReflectionDescriptorDatabase(server.channel)
    assert "emsactors.v1.Simulator" in database.get_services()
    described = database.FindFileContainingSymbol("emsactors.v1.Simulator")
    assert "Control" in [method.name for method in described.service[0].method]


def test_runs_are_created_listed_inspected_and_deleted(client, town):
    assert "demo" in client.scenarios()
    demo, sent = (
        client.create("demo", {"fleet.allocation": {"Centre": 2, "Market": 2}, "relocation": None}),
        client.create(town),
    )
    assert [run.name for run in client.runs()] == ["Demo town", "Tówn [bold]"]
    layout = client.open(sent.id).layout
    assert layout.ambulances == ["A1", "A2", "A3", "A4", "A5", "A6"]
    assert layout.stations[2] == pb.Place(id="S3", x=5, y=8, capacity=3)
    assert (layout.warmup_min, layout.last_arrival_min, len(layout.zones)) == (360, 1800, 16)
    assert len(demo.layout.ambulances) == 4
    demo.delete()
    assert [run.id for run in client.runs()] == [sent.id]
    with refused("NOT_FOUND", "run_id"):
        demo.step()
    with refused("INVALID_ARGUMENT", "run_id"):
        client.open("")


def test_bad_scenarios_are_refused_and_leave_no_run(server, client):
    with refused("NOT_FOUND", "bundled", "Did you mean 'demo'"):
        client.create("dmeo")
    with refused("INVALID_ARGUMENT", "scenario", "speed_kmh"):
        client.create(LINE, {"travel.speed_kph": 3})
    for request, text in [
        ({}, "bundled, upload"),
        ({"upload": {"toml": "[region"}}, "not valid TOML"),
        ({"upload": {"toml": "a = " + "[" * 5000 + "]" * 5000}}, ""),
    ]:
        with refused("INVALID_ARGUMENT", "scenario", text):
            server.stub.CreateRun(pb.CreateRunRequest(**request))
    assert client.runs() == []


def test_a_time_limit_is_warned_of(client):
    with pytest.warns(emsactors.ScenarioWarning, match="Use node_limit"):
        client.create(LINE, {"relocation.time_limit_s": 1})


def process_of(server, run):
    """The one that wakes whenever the run is called."""
    before = {p: p.num_ctx_switches().voluntary for p in filter(is_worker, server.workers())}
    for _ in range(100):
        run.step(0)
    return max(before, key=lambda p: p.num_ctx_switches().voluntary - before[p])


def test_a_solve_holds_up_nothing_else_and_can_be_deleted(server, client):
    solving, other = client.create(hard_plan()), client.create(LINE)
    worker = process_of(server, solving)
    before = worker.cpu_times().user
    stepping = server.stub.Step.future(pb.StepRequest(run_id=solving.id, to_end=True))
    eventually(lambda: worker.cpu_times().user > before + 2)
    assert health(server) == "SERVING"
    other.run_until(50)
    assert (other.time_min, solving.status().phase, solving.time_min) == (50, pb.STEPPING, 0)
    solving.delete()
    with refused("NOT_FOUND", "run_id", "deleted"):
        stepping.result()
    eventually(lambda: gone(worker))


def test_the_death_of_a_runs_process_costs_nothing_that_was_acknowledged(server, client):
    run = client.create(LINE)
    run.apply(InjectCall(x=1, y=0))
    run.run_until(50)
    events, worker = run.events(), process_of(server, run)
    worker.kill()
    eventually(lambda: gone(worker))
    with refused("INTERNAL", "", "Fork it"):
        run.step()
    assert run.status().phase == pb.FAILED
    assert_same(run.fork().events(), events)
