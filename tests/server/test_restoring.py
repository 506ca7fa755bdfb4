import json
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

import emsactors
from emsactors import Dispatch, Kind
from emsactors.cli import main
from emsactors.domain.commands import ChangePolicy, InjectCall, SetInService
from emsactors_client import ServerError
from emsactors_client.v1 import simulator_pb2 as pb
from tests.server.support import (
    LINE,
    PATIENCE_S,
    Server,
    assert_same,
    batch,
    eventually,
    gone,
    refused,
)

SAMPLE = Path(__file__).with_name("format-1.journal")


def test_runs_survive_kill_9(tmp_path, town, capsys):
    local = emsactors.Simulation(emsactors.load(town))
    with Server("--state-dir", tmp_path, "--spares", 0) as server, ThreadPoolExecutor() as threads:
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
        server.process.kill()
        flooding.result()

    with Server("--state-dir", tmp_path, "--spares", 0) as server:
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


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_sigterm_drains_and_leaves_each_run_as_it_stood(tmp_path, town):
    with Server("--state-dir", tmp_path, "--spares", 0) as server:
        deleted = server.client.create(LINE)
        deleted.delete()
        run = server.client.create(town)
        watching = run.watch()
        next(watching)
        run.run_until(100)
        run.control(dispatch=True, timeout_s=10 * PATIENCE_S)
        run.play()
        eventually(lambda: run.pending)
        before, workers = run.snapshot(), server.workers()
        server.process.send_signal(signal.SIGTERM)
        with refused("UNAVAILABLE", "", "stopping"):
            list(watching)
        assert server.process.wait(PATIENCE_S) == 0
        assert all(map(gone, workers))
    assert not list(tmp_path.glob(f"{deleted.id}*"))
    with Server("--state-dir", tmp_path, "--spares", 0) as server:
        assert server.client.open(run.id).snapshot() == before
        assert [found.status.phase for found in server.client.runs()] == [pb.PAUSED]


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    folder, text = tmp_path_factory.mktemp("state"), SAMPLE.read_text()
    header, *entries = text.splitlines(keepends=True)
    shutil.copy(SAMPLE.with_suffix(".position"), folder / "sample.position")
    shutil.copy(SAMPLE.with_suffix(".position"), folder / "short.position")
    timed = json.loads(header)
    timed["create"]["settings"] = [
        {"key": "relocation.time_limit_s", "value": "1"},
        {"key": "travel.speed_kmh", "value": "61"},
    ]
    for name, content in {
        "sample": text + entries[-1][:30],  # torn by a crash
        "short": header + entries[0],
        "garbled": header + "garbage\n" + entries[0],
        "newer": text.replace('"format": 1', '"format": 2'),
        "timed": "".join([json.dumps(timed), "\n", *entries]),
    }.items():
        (folder / f"{name}.journal").write_bytes(content.encode())
    with Server("--state-dir", folder, "--spares", 0) as server:
        server.folder = folder
        yield server


def test_a_journal_of_format_1_is_still_read(restored):
    run = restored.client.open("sample")
    events = run.snapshot() and run.events()
    assert run.time_min == 110
    # B was sent to c1, 14 km off; A to the injected call, 4 km off; and B again, 3 km to c2.
    on_scene = events[events["kind"] == Kind.ON_SCENE]
    assert on_scene[["time_min", "ambulance"]].tolist() == [(24, 1), (54, 0), (103, 1)]
    assert run.snapshot().closed_hospitals == [0]
    run.apply(InjectCall(x=0, y=0))
    lines = (restored.folder / "sample.journal").read_text().splitlines()
    assert "inject_call" in list(map(json.loads, lines))[-1]["command"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("short", "1 of its"),
        ("garbled", "line 2 is damaged"),
        ("newer", "format 2"),
        ("timed", "time_limit_s"),
    ],
)
def test_a_run_that_cannot_be_repeated_says_so_and_keeps_its_journal(restored, name, text):
    run, journal = restored.client.open(name), restored.folder / f"{name}.journal"
    for call in (run.snapshot, run.step, run.fork):
        with refused("DATA_LOSS", "", text):
            call()
    assert run.status().phase == pb.FAILED
    assert text in run.status().failure
    assert journal.exists()
    run.delete()
    assert not journal.exists()


def test_a_command_that_cannot_be_written_is_not_acknowledged(restored):
    run = restored.client.create(LINE)
    (restored.folder / f"{run.id}.journal").unlink()
    with refused("INTERNAL", "", "cannot keep it"):
        run.apply(InjectCall(x=0, y=0))
    assert run.status().phase == pb.FAILED
