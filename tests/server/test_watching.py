import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import numpy as np
import psutil
import pytest

from emsactors import InjectCall, SetHospitalOpen, SetInService
from emsactors.domain.event import DRIVING, EVENT
from emsactors_client import State
from emsactors_client.reading import as_record
from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_client.v1.simulator_pb2_grpc import SimulatorStub
from tests.server.support import LINE, NO_PROXY, assert_same, batch, refused


def events_of(responses):
    return [event for response in responses for event in response.events.events]


def comparable(state):
    fleet = [a._replace(position=0j) if a.state in DRIVING else a for a in state.ambulances]
    return state.event_count, fleet, state.requests, state.closed_hospitals


@pytest.mark.parametrize("settings", [{}, {"transfers.strategy": "separate", "transfers.crews": 1}])
def test_a_late_watcher_rebuilds_the_state_from_the_stream(client, town, settings):
    run, dice = client.create(town, settings), random.Random(1)
    run.run_until(300)
    stream = run.watch()
    state = State(next(stream).snapshot)
    assert state.event_count > 0
    for turn in range(60):
        run.step(dice.randrange(1, 15))
        if turn % 10 == 0:
            run.apply(InjectCall(x=1, y=2, priority=2, vehicles=2))
            run.apply(SetHospitalOpen(hospital="H1", open=turn % 20 > 0))
            run.apply(SetInService(ambulance="A2", in_service=turn % 20 > 0))
        while state.event_count < run.event_count:
            for event in next(stream).events.events:
                state.apply(event)
        # A snapshot is read from the agents, and not from the history.
        assert comparable(state) == comparable(State(run.snapshot()))


def test_a_watcher_resumes_with_no_gap_and_no_repeat(client, town):
    run, seen, connections = client.create(town), [], 0
    while not run.finished:
        run.run_for(250)
        connections += 1
        for response in run.watch(from_event=len(seen)):
            seen += response.events.events[:100]
            break
    seen += events_of(run.watch(from_event=len(seen)))
    assert connections > 5
    assert [event.number for event in seen] == list(range(len(seen)))
    assert_same(np.array(list(map(as_record, seen)), EVENT), batch(town).histories[0].events)
    assert events_of(run.watch(from_event=len(seen))) == []
    with refused("OUT_OF_RANGE", "from_event"):
        next(run.watch(from_event=len(seen) + 1))


def test_fifty_watchers_see_one_history(client, town):
    run = client.create(town, {"run.days": 3})
    streams = [run.watch() for _ in range(50)]
    first = {next(stream).snapshot.event_count for stream in streams}.pop()
    with ThreadPoolExecutor(50) as threads:
        watched = threads.map(lambda stream: [e.number for e in events_of(stream)], streams)
        run.play(minutes_per_second=20_000)
        seen = list(watched)
    assert run.event_count > 2048
    assert seen == [list(range(first, run.event_count))] * 50


def test_stalled_watchers_neither_hold_the_clock_nor_fill_the_server(server, client):
    settings = {"region.zones": [{"id": "Z", "x": 1, "y": 0, "weight": 1}], "run.days": 700}
    run = client.create(LINE, settings | {"demand.calls_per_hour": 1})
    memory = psutil.Process(server.process.pid).memory_info
    before = memory().rss
    # Small windows of their own, or these clients would take in the whole history unread.
    options = [*NO_PROXY, ("grpc.http2.bdp_probe", 0), ("grpc.use_local_subchannel_pool", 1)]
    with ExitStack() as stack:
        channels = [
            stack.enter_context(grpc.insecure_channel(server.address, options)) for _ in range(30)
        ]
        request = pb.WatchRequest(run_id=run.id, from_event=0)
        streams = [SimulatorStub(channel).Watch(request) for channel in channels]
        seen = [events_of([next(stream)]) for stream in streams][0]  # noqa: RUF015
        channels[-1].close()
        run.run()
        assert run.finished
        seen += events_of(streams[0])
        grown = memory().rss - before
    assert [event.number for event in seen] == list(range(run.event_count))
    assert grown < 30 * sum(event.ByteSize() for event in seen) / 3


def test_frames_show_ambulances_on_the_road(client):
    run = client.create(LINE)
    frames = run.frames(interval_s=0.01)
    assert next(frames).snapshot.time_min == 0
    run.run_until(11.5)
    frame = next(frame for frame in frames if frame.snapshot.time_min == 11.5)
    moving = frame.snapshot.ambulances[0]
    assert (moving.state, moving.x, moving.request) == (pb.TO_SCENE, 1.5, "c1")
    seldom = run.frames(interval_s=3600)
    next(seldom)
    while not run.finished:
        run.step()
    assert [frame.status.phase for frame in seldom] == [pb.FINISHED]
    assert list(frames)[-1].snapshot.time_min == 126
    with refused("INVALID_ARGUMENT", "frame_interval_s"):
        next(run.frames(interval_s=0))


def test_deleting_a_run_ends_its_streams(client):
    run = client.create(LINE)
    streams = [run.watch(), run.frames(interval_s=3600)]
    for stream in streams:
        next(stream)
    run.delete()
    for stream in streams:
        with refused("NOT_FOUND", "run_id", "deleted"):
            list(stream)
