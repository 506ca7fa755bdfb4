import sys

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
    Server,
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


@pytest.mark.filterwarnings("ignore::emsactors.ScenarioWarning")
def test_a_time_limit_is_warned_of(client):
    with pytest.warns(emsactors.ScenarioWarning, match="Use node_limit"):
        client.create(LINE, {"relocation.time_limit_s": 1})


def test_a_solve_holds_up_nothing_else_and_does_not_outlive_the_server():
    with Server() as server:
        other = server.client.create(LINE)
        theirs = min(filter(is_worker, server.workers()), key=lambda p: (p.create_time(), p.pid))
        solving = server.client.create(hard_plan())
        other.apply(InjectCall(x=1, y=0))
        used = {worker: sum(worker.cpu_times()[:2]) for worker in server.workers()}
        solving.play()
        eventually(lambda: any(sum(w.cpu_times()[:2]) > before + 2 for w, before in used.items()))
        assert health(server) == "SERVING"
        other.run_until(50)
        assert other.time_min == 50
        assert solving.status().time_min == 0

        # The death of one run's process costs nothing that was acknowledged.
        events = other.events()
        theirs.kill()
        with refused("INTERNAL", "", "Fork it"):
            other.step()
        assert other.status().phase == pb.FAILED
        assert_same(other.fork().events(), events)

        workers = server.workers()
        assert (solving.status().phase, solving.time_min) == (pb.PLAYING, 0)
        server.process.kill()
        if sys.platform == "linux":
            eventually(lambda: all(map(gone, workers)))
        for worker in workers:
            if not gone(worker):
                worker.kill()


def test_a_run_in_a_solve_can_be_deleted(server, client):
    run = client.create(hard_plan())
    stepping = server.stub.Step.future(pb.StepRequest(run_id=run.id, to_end=True))
    eventually(lambda: run.status().phase == pb.STEPPING)
    run.delete()
    with refused("NOT_FOUND", "run_id", "deleted"):
        stepping.result()
