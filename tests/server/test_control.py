from queue import SimpleQueue

import grpc
import pytest

import emsactors
from emsactors import Dispatch, InjectCall, PolicyError, Relocation, SetInService
from emsactors_client import Client, RemoteDispatchView
from emsactors_client.v1 import simulator_pb2 as pb
from tests.server.support import LINE, PATIENCE_S, assert_same, batch, eventually, refused


class Stream:
    def __init__(self, server, run, timeout_s=PATIENCE_S, **decisions):
        self.requests = SimpleQueue()
        self.responses = server.stub.Control(iter(self.requests.get, None), timeout=PATIENCE_S)
        take = pb.TakeControl(run_id=run.id, decisions=decisions, timeout_s=timeout_s)
        assert self.send(take=take).HasField("accepted")

    def send(self, **request):
        self.requests.put(pb.ControlRequest(**request))
        return self.read()

    def read(self):
        return next(self.responses)


def nearest(view):
    """Of equals, one that is not on its way to another call."""
    return Dispatch(min(zip(view.minutes, view.rerouted, view.candidates, strict=True))[2])


def test_a_remote_nearest_ambulance_client_gives_the_batch_history(client, town):
    # The scenario's own policy would decide otherwise, so the answers must be what counts.
    run, answers = client.create(town, {"dispatch.policy": "reserve", "dispatch.reserve": 3}), 0
    run.control(dispatch=True, timeout_s=PATIENCE_S)
    while not run.finished:
        if run.pending:
            run.answer(nearest(run.pending))
            answers += 1
        else:
            run.run()
    assert answers > 100
    assert_same(run.events(), batch(town).histories[0].events)
    assert_same(run.fork().events(), run.events())


def test_remote_views_are_the_views_in_process(client, town):
    run, local = client.create(town), emsactors.Simulation(town)
    run.control(dispatch=True, relocation=True, timeout_s=PATIENCE_S)
    local.control(dispatch=True, relocation=True)
    kinds = set()
    for _ in range(120):
        for each in (run, local):
            each.run()
        theirs, ours = run.pending, local.pending
        names, arrays = "trigger unplaced replan", "allowed minutes stations counts"
        if isinstance(theirs, RemoteDispatchView):
            names, arrays = "call", "candidates minutes rerouted"
        for name in f"time_min ambulances waiting {names}".split():
            assert getattr(theirs, name) == getattr(ours, name)
        for name in f"available {arrays}".split():
            assert getattr(theirs, name).tolist() == getattr(ours, name).tolist()
        kinds.add(type(theirs))
        for each in (run, local):
            each.delegate()
    assert len(kinds) == 2


def test_an_illegal_answer_is_refused_and_the_stream_goes_on(server, client):
    run = client.create(LINE)
    run.apply(SetInService(ambulance="A", in_service=False))
    stream = Stream(server, run, dispatch=True)
    run.play()
    decision = stream.read().decision
    assert (decision.dispatch.call.id, decision.dispatch.candidates) == ("c1", [1])
    bad, forbidden = grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.FAILED_PRECONDITION
    for code, field, choice in [
        (forbidden, "answer.dispatch", {"dispatch": {"ambulance": 0}}),
        (forbidden, "answer.dispatch", {"dispatch": {"ambulance": -1}}),
        (forbidden, "answer.decision", {"delegate": True, "decision": 77}),
        (bad, "answer.dispatch.ambulance", {"dispatch": {}}),
        (bad, "answer.relocation", {"relocation": {}}),
        (bad, "answer", {"hold": False}),
    ]:
        refusal = stream.send(answer={"decision": decision.number} | choice).refused
        assert (refusal.code, refusal.field) == (code.value[0], field)
    assert stream.send().refused.field == "request"
    assert run.status().time_min == 10
    legal = {"decision": decision.number, "dispatch": {"ambulance": 1}}
    assert stream.send(answer=legal).HasField("accepted")
    second = stream.read().decision
    assert stream.send(answer={"decision": second.number, "delegate": True}).HasField("accepted")
    assert list(stream.responses) == []
    assert run.metrics()["response_mean_min"] == (14 + 3) / 2


def test_a_relocation_is_checked_and_carried_out(client):
    run = client.create(LINE)
    run.run_until(20)
    run.control(relocation=True, timeout_s=PATIENCE_S)
    run.run()
    assert (run.time_min, run.pending.unplaced) == (32, (0,))
    with pytest.raises(PolicyError, match="capacity"):
        run.answer(Relocation({0: 1}))
    with pytest.raises(PolicyError, match="no answer"):
        run.answer("W")
    run.answer(Relocation({0: 1, 1: 0}))
    run.run_until(90)
    assert [ambulance.x for ambulance in run.snapshot().ambulances] == [16, 0]


def test_after_a_timeout_the_scenarios_policy_decides(server, client):
    run = client.create(LINE)
    stream = Stream(server, run, timeout_s=0.05, dispatch=True)
    run.run()  # another client's step waits for each decision
    assert run.finished
    assert_same(run.events(), emsactors.run(LINE).histories[0].events)
    told = [(r.decision.number, r.withdrawn) for r in stream.responses]
    assert told == [(1, 0), (0, 1), (2, 0), (0, 2)]
    with pytest.warns(emsactors.ScenarioWarning, match="2 decisions timed out"):
        run.fork().metrics()


def test_a_late_answer_is_not_taken_for_the_next_decision(client):
    run = client.create(LINE)
    run.control(dispatch=True, timeout_s=0.01)
    run.run()
    assert run.pending.call.id == "c1"
    eventually(lambda: run.status().decisions_timed_out)
    with pytest.raises(PolicyError, match="timed out"):
        run.answer(Dispatch(1))
    run.control(dispatch=True, timeout_s=PATIENCE_S)
    run.run()
    run.apply(SetInService(ambulance="A", in_service=True))
    assert run.pending.call.id == "c2"
    client.open(run.id).apply(InjectCall(x=0, y=0))
    run.status()
    with pytest.raises(PolicyError, match="not pending"):
        run.answer(Dispatch(1))


def test_a_client_can_wait_for_the_decisions_of_a_run_that_plays(client):
    run = client.create(LINE)
    run.control(dispatch=True, timeout_s=PATIENCE_S)
    client.open(run.id).play()
    for view in run.decisions():
        run.answer(Dispatch(view.minutes.argmax()))
    assert run.finished
    assert run.metrics()["response_mean_min"] == (14 + 13) / 2


def test_after_a_disconnect_the_scenarios_policy_decides(server, client, town):
    run = client.create(town)
    with Client(server.address) as other:
        steered = other.open(run.id)
        steered.control(dispatch=True, relocation=True, timeout_s=10 * PATIENCE_S)
        run.play()
        eventually(lambda: run.pending)
    eventually(lambda: run.finished)
    assert run.status().decisions_timed_out == 0
    assert_same(run.events(), batch(town).histories[0].events)


def test_each_kind_of_decision_has_one_client(server, client):
    run = client.create(LINE)
    run.run_until(1)
    dispatcher, relocator = Stream(server, run, dispatch=True), Stream(server, run, relocation=True)
    with refused("ALREADY_EXISTS", "take.decisions.dispatch"):
        run.control(dispatch=True)
    run.play()
    number = dispatcher.read().decision.number
    answer = {"decision": number, "delegate": True}
    assert relocator.send(answer=answer).refused.field == "answer.decision"
    run.apply(SetInService(ambulance="A", in_service=False))
    assert dispatcher.read().withdrawn == number
    assert dispatcher.read().decision.dispatch.candidates == [1]
    run.delete()
    with refused("NOT_FOUND", "run_id", "deleted"):
        dispatcher.read()


def test_a_stream_must_begin_by_taking_something(server, client):
    run = client.create(LINE)
    wanted = {"run_id": run.id, "decisions": {"dispatch": True}}
    for code, field, requests in [
        ("INVALID_ARGUMENT", "take", []),
        ("INVALID_ARGUMENT", "take", [{"answer": {}}]),
        ("NOT_FOUND", "take.run_id", [{"take": {"run_id": "none"}}]),
        ("INVALID_ARGUMENT", "take.decisions", [{"take": {"run_id": run.id}}]),
        ("INVALID_ARGUMENT", "take.timeout_s", [{"take": wanted | {"timeout_s": 0}}]),
    ]:
        with refused(code, field):
            list(server.stub.Control(pb.ControlRequest(**request) for request in requests))
