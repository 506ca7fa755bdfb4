import json
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import pytest

import emsactors
from emsactors import ChangePolicy, Dispatch, InjectCall, Kind, ScenarioWarning, SetInService
from emsactors.cli import main
from emsactors.domain.event import RECORD
from emsactors_client import ServerError
from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_server.journal import ENTRIES, EVENTS, REQUESTS, Journal
from emsactors_server.options import Limits
from emsactors_server.worker import encoding
from emsactors_server.worker.opening import opened
from tests.server.support import (
    LINE,
    PATIENCE_S,
    SAMPLES,
    Server,
    assert_same,
    batch,
    eventually,
    gone,
    is_worker,
    refused,
)


def test_runs_survive_kill_9_and_sigterm(tmp_path, town, capsys):
    local = emsactors.Simulation(town)
    with Server("--state-dir", tmp_path) as server, ThreadPoolExecutor() as threads:
        plain, steered, flooded = threads.map(server.client.create, [town, town, LINE])
        plain.run_until(777.25)
        for each in (steered, local):
            each.step(100)
            each.apply(InjectCall(x=3, y=3, scene_min=1 / 3))
            each.apply(SetInService(ambulance="A2", in_service=False))
            each.apply(ChangePolicy(section="dispatch", policy="reserve", settings={"reserve": 2}))
        steered.control(dispatch=True, timeout_s=10 * PATIENCE_S)
        local.control(dispatch=True)
        for each in (steered, local):
            for _ in range(10):
                each.run()
                each.answer(Dispatch(each.pending.candidates[-1]))
            each.run()
        before = {run.id: run.snapshot() for run in (plain, steered)}
        assert main(["serve", "--port", "0", "--state-dir", str(tmp_path)]) == 2
        assert "another server" in capsys.readouterr().err

        acknowledged = []

        def flood():
            with suppress(ServerError):
                for number in count():
                    flooded.apply(InjectCall(id=f"x{number}", x=1, y=0))
                    acknowledged.append(f"x{number}")

        flooding = threads.submit(flood)
        eventually(lambda: len(acknowledged) > 20)
        workers = server.workers()
        if sys.platform == "linux":
            for worker in filter(is_worker, workers):
                worker.suspend()  # as deaf to a closed link as one in a solve
        server.process.kill()
        flooding.result()
        eventually(lambda: all(map(gone, workers)))

    with Server("--state-dir", tmp_path) as server:
        plain, steered, flooded = (server.client.open(run.id) for run in (plain, steered, flooded))
        assert {run.id: run.snapshot() for run in (plain, steered)} == before
        assert plain.layout.ambulances[0] == "A1"
        kept = [request.id for request in flooded.snapshot().requests]
        assert acknowledged in (kept, kept[:-1])
        plain.run()
        assert_same(plain.events(), batch(town).histories[0].events)
        steered.control(dispatch=True, timeout_s=PATIENCE_S)
        for each in (steered, local):
            each.answer(Dispatch(each.pending.candidates[-1]))
            each.control()
            each.run()
        assert_same(steered.events(), local.events())
        assert (
            tmp_path / f"{steered.id}.journal" / EVENTS
        ).read_bytes() == local.events().tobytes()

        if sys.platform == "win32":
            return  # it has no SIGTERM to catch
        plain.delete()
        run = server.client.create(town)
        next(watching := run.watch())
        run.run_until(100)
        run.control(dispatch=True, timeout_s=10 * PATIENCE_S)
        run.play()
        eventually(lambda: run.pending)
        before, workers = run.snapshot(), list(filter(is_worker, server.workers()))
        for process in (*server.workers(), server.process):  # as a service manager does it
            process.send_signal(signal.SIGTERM)
        with refused("UNAVAILABLE", "", "stopping"):
            list(watching)
        assert server.process.wait(PATIENCE_S) == 0
        assert all(map(gone, workers))

    assert not list(tmp_path.glob(f"{plain.id}*"))
    journal = Journal.read(tmp_path / f"{run.id}.journal")
    again = opened(journal.past(), Limits())
    assert encoding.snapshot(again.simulation, before.pending) == before
    assert again.standing().pending_decision == before.pending.number


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    """A server that starts on the sample journal, and on copies that have met with mishaps."""
    folder = tmp_path_factory.mktemp("state")
    (folder / "paper.draft").write_text("not the server's")
    (folder / "half.journal-draft").mkdir()

    def faster(data):
        return data.replace(b'kmh\\" = 60', b'kmh\\" = 60.000000001')

    def cut_short(data):
        return data[: -RECORD.size]

    for name, changes in {
        "torn": {ENTRIES: lambda data: data + data[-90:-30], EVENTS: cut_short},
        "differs": {ENTRIES: faster},
        "differs-after-a-power-cut": {ENTRIES: faster, EVENTS: cut_short},
        "differs-and-damaged": {ENTRIES: faster, EVENTS: lambda data: data[::-1]},
        "short": {ENTRIES: lambda data: b"".join(data.splitlines(keepends=True)[:2])},
        "garbled": {ENTRIES: lambda data: data.replace(b"\n", b"\ngarbage\n", 1)},
        "newer": {ENTRIES: lambda data: data.replace(b'"format": 1', b'"format": 2')},
        "no-requests": {REQUESTS: cut_short},
    }.items():
        journal = shutil.copytree(SAMPLES / "line.journal", folder / f"{name}.journal")
        for file, change in changes.items():
            (journal / file).write_bytes(change((journal / file).read_bytes()))
    before = contents(folder / "differs.journal")
    with Server("--state-dir", folder) as server:
        server.folder, server.before = folder, before
        yield server


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_only_the_servers_own_drafts_are_cleared_away(restored):
    assert [path.name for path in restored.folder.glob("*draft")] == ["paper.draft"]


def test_what_a_crash_has_torn_is_mended(restored):
    run, journal = restored.client.open("torn"), restored.folder / "torn.journal"
    assert (run.time_min, run.snapshot().closed_hospitals) == (125, [0])
    run.apply(SetInService(ambulance="A", in_service=False))
    *_, last = map(json.loads, (journal / ENTRIES).read_text().splitlines())
    assert "set_in_service" in last["command"]
    assert (journal / EVENTS).read_bytes() == run.events().tobytes()


def test_a_run_that_replays_differently_can_be_read_and_is_left_as_it_was(restored):
    with pytest.warns(ScenarioWarning, match="read-only.*minute 125.*differs by minute 10"):
        run = restored.client.open("differs")
    assert (run.status().read_only, run.time_min, run.layout.ambulances) == (True, 125, ["A", "B"])
    assert run.events().tobytes() == restored.before[EVENTS]
    watched = [event for part in run.watch(from_event=0) for event in part.events.events]
    assert [event.call.id for event in watched if event.kind == pb.RECEIVED] == ["c1", "x", "c2"]
    with pytest.warns(ScenarioWarning) as caught:
        assert run.metrics()["response_mean_min"] == (14 + 4 + 3) / 3
    assert "read-only" in str(caught[0].message)
    assert "1 decisions timed out" in str(caught[-1].message)
    for call in (
        *(run.step, run.play, run.fork, run.snapshot),
        lambda: run.apply(InjectCall(x=0, y=0)),
        lambda: run.control(dispatch=True),
    ):
        with refused("FAILED_PRECONDITION", "run_id", "read-only"):
            call()
    assert contents(restored.folder / "differs.journal") == restored.before


def test_events_lost_in_a_power_cut_leave_those_up_to_the_last_entry(restored):
    with pytest.warns(ScenarioWarning, match="up to minute 100"):
        run = restored.client.open("differs-after-a-power-cut")
    assert run.events()[-1][["time_min", "kind"]].tolist() == (100, Kind.TO_SCENE)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("short", "1 of its"),
        ("garbled", "line 2 of"),
        ("newer", "format 2"),
        ("no-requests", "requests.npz is missing or damaged"),
        ("differs-and-damaged", "events.bin is missing or damaged"),
    ],
)
def test_a_damaged_journal_says_so_and_is_kept(restored, name, text):
    run, journal = restored.client.open(name), restored.folder / f"{name}.journal"
    for call in (run.snapshot, run.events, run.step, run.fork):
        with refused("DATA_LOSS", "", text):
            call()
    assert run.status().phase == pb.FAILED
    assert text in run.status().failure
    assert journal.exists()
    run.delete()
    assert not list(restored.folder.glob(f"{name}.*"))


def test_a_command_that_cannot_be_written_is_not_acknowledged(restored):
    run = restored.client.create(LINE)
    (restored.folder / f"{run.id}.journal" / ENTRIES).unlink()
    with refused("INTERNAL", "", "cannot keep it"):
        run.apply(InjectCall(x=0, y=0))
    assert run.status().phase == pb.FAILED
