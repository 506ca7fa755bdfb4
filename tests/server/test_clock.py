import math
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import emsactors
from emsactors import Kind
from emsactors_client.v1 import simulator_pb2 as pb
from tests.server.support import LINE, assert_same, batch, eventually, refused


@pytest.mark.parametrize("replication", [0, 1])
def test_a_run_stepped_in_random_pieces_has_the_batch_history(client, town, replication):
    run, dice = client.create(town, replication=replication), random.Random(replication)
    pieces = [
        lambda: run.step(dice.randrange(20)),
        lambda: run.run_for(dice.expovariate(1 / 15)),
        lambda: run.run_until(run.time_min + dice.uniform(-5, 25) if run.time_min > 5 else 6),
        lambda: run.run_to_decision(),
        lambda: run.run_to_decision(dispatch=False, relocation=True),
        lambda: (run.play(minutes_per_second=3000), run.pause()),
    ]
    taken = 0
    while not run.finished:
        dice.choice(pieces)()
        taken += 1
    assert taken > 20
    assert_same(run.events(), batch(town).histories[replication].events)
    assert run.metrics() == pytest.approx(batch(town).measures[replication].metrics, nan_ok=True)


def test_each_kind_of_step_stops_where_it_should(client):
    run = client.create(LINE)
    run.run_for(4)
    run.run_for(3)
    assert run.time_min == 7
    run.run_until(2)
    assert run.time_min == 7
    run.run_to_decision()
    assert (run.time_min, run.pending.call.id, list(run.pending.minutes)) == (10, "c1", [2, 14])
    before = run.event_count
    run.step(2)  # the policy sends A, and A arrives
    assert (run.event_count, run.time_min, run.pending) == (before + 2, 12, None)
    run.run_until(32)
    assert [Kind(kind) for kind in run.events()["kind"][-2:]] == [Kind.FREE, Kind.TO_STATION]
    run.run_to_decision()
    assert run.pending.call.id == "c2"
    run.run_until(1e300)
    assert (run.finished, run.time_min) == (True, 126)


def test_metrics_under_way_are_those_in_process(client, town):
    run, local = client.create(town), emsactors.Simulation(town)
    with pytest.warns(emsactors.ScenarioWarning, match="warm-up"):
        assert math.isnan(run.metrics()["response_mean_min"])
    run.run_until(900)
    local.run_until(900)
    events = local.events()
    received = events[(events["kind"] == Kind.RECEIVED) & (events["time_min"] >= 360)]
    assert run.metrics()["calls_arrived"] == (received["value"] < 100).sum() > 10


def test_playing_never_outruns_its_speed_and_pausing_stops_it(client):
    run, started = client.create(LINE), time.monotonic()
    run.play(minutes_per_second=20)
    assert (run.status().phase, run.status().minutes_per_second) == (pb.PLAYING, 20)
    with refused("FAILED_PRECONDITION", "run_id", "Pause it first"):
        run.step()
    eventually(lambda: run.time_min > 5)
    run.pause()
    paused = run.time_min
    assert paused <= 20 * (time.monotonic() - started)
    time.sleep(0.15)
    assert (run.status().phase, run.status().time_min) == (pb.PAUSED, paused)
    run.play(minutes_per_second=1e-3)
    run.play()
    eventually(lambda: run.finished)


def test_a_long_step_ends_on_a_pause_or_when_its_caller_gives_up(server, client, town):
    run = client.create(town, {"run.days": 1000})
    with ThreadPoolExecutor() as threads:
        stepping = threads.submit(client.open(run.id).run)
        eventually(lambda: run.status().time_min)
        run.pause()
        with refused("ABORTED", "", "paused"):
            stepping.result()
    call = server.stub.Step.future(pb.StepRequest(run_id=run.id, to_end=True))
    eventually(lambda: run.status().phase == pb.STEPPING)
    call.cancel()
    eventually(lambda: run.status().phase == pb.PAUSED)
    run.step()
    local = emsactors.Simulation(town, {"run.days": 1000})
    local.step(run.event_count - local.event_count)
    assert_same(run.events(), local.events())


def test_bad_steps_name_their_field(server, client):
    run = client.create(LINE)
    for field, goal in [
        ("goal", {}),
        ("goal", {"to_end": False}),
        ("minutes", {"minutes": -1}),
        ("minutes", {"minutes": math.inf}),
        ("until_min", {"until_min": math.nan}),
        ("to_decision", {"to_decision": pb.Decisions()}),
    ]:
        with refused("INVALID_ARGUMENT", field):
            server.stub.Step(pb.StepRequest(run_id=run.id, **goal))
    for speed in (0, -1, math.nan):
        with refused("INVALID_ARGUMENT", "minutes_per_second"):
            run.play(minutes_per_second=speed)
    assert (run.status().phase, run.time_min) == (pb.PAUSED, 0)
