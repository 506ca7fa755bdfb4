"""A real server process, and two scenarios to play on it."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import grpc
import numpy as np
import psutil
import pytest

import emsactors
from emsactors_client import Client, ServerError
from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_client.v1.simulator_pb2_grpc import SimulatorStub

PATIENCE_S = 120
SAMPLES = Path(__file__).parents[1] / "compatibility" / "journal-1"
NO_PROXY = [("grpc.enable_http_proxy", 0)]

# One road, driven at a km a minute, so that every time can be worked out on paper.
LINE = {
    "name": "Line",
    "region": {
        "stations": [{"id": "W", "x": 0, "y": 0}, {"id": "E", "x": 16, "y": 0, "capacity": 1}],
        "hospitals": [{"id": "H1", "x": 4, "y": 0}, {"id": "H2", "x": 12, "y": 0}],
    },
    "travel": {"speed_kmh": 60},
    "fleet": {"ambulances": [{"id": "A", "station": "W"}, {"id": "B", "station": "E"}]},
    "demand": {
        "calls": {"id": ["c1", "c2"], "time_min": [10, 100], "east": [2, 13], "north": [0, 0]},
        "scene_min": 20,
        "transport_probability": 0,
        "handover_min": 5,
    },
}

# Crowded, with most of what a scenario can have, and no need of a solver.
TOWN = """
name = "Tówn [bold]"
[region]
zones = "zones.csv"
stations = "tables/stations.csv"
hospitals = [{id = "H1", x = 2, y = 2, bays = 1}, {id = "H2", x = 8, y = 7}]
[travel]
speed_kmh = 40
variation = 0.2
[fleet]
allocation = {S1 = 2, S2 = 2, S3 = 2}
[crews]
shifts = [
    {ambulance = "A1", start_min = 420, end_min = 1140},
    {ambulance = "A2", start_min = 0, end_min = 0},
    {ambulance = "A3", start_min = 120, end_min = 120},
    {ambulance = "A4", start_min = 240, end_min = 240},
    {ambulance = "A5", start_min = 600, end_min = 600},
    {ambulance = "A6", start_min = 900, end_min = 900},
]
break_min = 30
[demand]
calls_per_hour = 4
scene_min = {dist = "exponential", mean = 20}
transport_probability = 0.5
handover_min = 15
batch_probabilities = [0.9, 0.1]
spread_km = 1
[priorities.1]
share = 0.3
[priorities.2]
share = 0.7
[call_centre]
call_taker_min = 1
advice_probability = 0.1
[transfers]
per_hour = 0.4
loading_min = 10
cancel_probability = 0.2
[dispatch]
turnout_min = 1
reroute = true
[relocation]
policy = "dynamic_mexclp"
[run]
days = 1
warmup_days = 0.25
replications = 2
"""


def write_town(folder):
    (folder / "tables").mkdir()
    (folder / "scenario.toml").write_text(TOWN, "utf-8")
    zones = [f"Z{x}{y},{3 * x},{3 * y},{1 + x + y}" for x in range(4) for y in range(4)]
    (folder / "zones.csv").write_text("\n".join(["id,x,y,weight", *zones]))
    stations = "id,x,y,capacity\nS1,1,1,2\nS2,8,2,2\nS3,5,8,3\nS4,5,4,1\n"
    (folder / "tables" / "stations.csv").write_text(stations)
    return folder / "scenario.toml"


def hard_plan():
    """A scenario whose first relocation plan takes SCIP minutes."""
    random = np.random.default_rng(1)
    zones, stations = (40 * random.random((count, 2)) for count in (1500, 150))
    return {
        "region": {
            "zones": [
                {"id": f"Z{n}", "x": x, "y": y, "weight": 1} for n, (x, y) in enumerate(zones)
            ],
            "stations": [{"id": f"S{n}", "x": x, "y": y} for n, (x, y) in enumerate(stations)],
        },
        "travel": {"speed_kmh": 60},
        "fleet": {"allocation": {f"S{n}": 1 for n in range(25)}},
        "demand": {"calls_per_hour": 2, "scene_min": 20, "transport_probability": 0},
        "relocation": {"policy": "dsm", "method": "exact", "r1_min": 7, "r2_min": 12},
    }


@cache
def batch(scenario):
    """What `emsactors run` makes of it."""
    return emsactors.run(scenario)


def assert_same(events, expected):
    assert len(events) == len(expected) > 0
    assert events.tobytes() == expected.tobytes()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.01)
    return found


@contextmanager
def refused(code, field, text=""):
    """Takes the client's errors and those of a bare stub."""
    with pytest.raises((ServerError, grpc.RpcError)) as caught:
        yield
    error = caught.value
    if isinstance(error, ServerError):
        found = error.code, error.field, str(error)
    else:
        named = dict(error.trailing_metadata()).get("emsactors-field", "")
        found = error.code(), named, error.details()
    assert (found[0].name, found[1]) == (code, field), found
    assert found[2].startswith(field)
    assert text in found[2]


class Server:
    def __init__(self, *arguments, **client):
        command = [sys.executable, "-m", "emsactors", "serve", "--port", "0", *map(str, arguments)]
        environment = {k: v for k, v in os.environ.items() if k != "EMSACTORS_TOKEN"}
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
        self.address = self.process.stdout.readline().removeprefix("Serving on ").strip()
        assert self.address.startswith("127.0.0.1:")
        self.port = self.address.partition(":")[2]
        self.client = Client(self.address, **client)
        self.channel = grpc.insecure_channel(self.address, NO_PROXY)
        self.stub = SimulatorStub(self.channel)

    def workers(self):
        """With the processes that start and track them."""
        return psutil.Process(self.process.pid).children(recursive=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        self.client.close()
        self.channel.close()


def is_worker(process):
    return not process.children() and "resource_tracker" not in " ".join(process.cmdline())


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


# Two folders of tests import the fixture, and pytest would start a server for each.
@cache
def _server(config):
    started = Server()
    config.add_cleanup(started.__exit__)
    return started


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def server(pytestconfig):
    return _server(pytestconfig)


@pytest.fixture
def client(server):
    """Deleting what a test leaves lets the next one use its processes."""
    with Client(server.address) as connected:
        yield connected
    for run in server.client.runs():
        server.stub.DeleteRun(pb.DeleteRunRequest(run_id=run.id))
