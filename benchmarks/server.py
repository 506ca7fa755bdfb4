"""The server's speed on loopback, beside a bare gRPC echo measured in the same run."""

import asyncio
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import Any

import grpc
import numpy as np
from grpc_health.v1 import health_pb2, health_pb2_grpc

import emsactors
from emsactors_client import Client, RemoteSimulation, encoding
from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_client.v1.simulator_pb2_grpc import SimulatorStub

DIRECT = [("grpc.enable_http_proxy", 0)]
# The demo town without a solver, so that what is timed is the server.
STATIONS = [station.id for station in emsactors.load("demo").region.stations]
PLAIN = {"relocation": None, "fleet.allocation": dict.fromkeys(STATIONS, 1)}
SOLVE_S = 10


def echo_server(report: Connection) -> None:
    """Nothing behind either: an asyncio server, as ours is, and one with a pool of threads."""

    async def echo(request: bytes, _: Any) -> bytes:
        return request

    def listen(server: Any, handler: Any) -> str:
        methods: dict[str, Any] = {"Echo": grpc.unary_unary_rpc_method_handler(handler)}
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("bare", methods)])
        return f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"

    async def serve() -> None:
        server, threaded = grpc.aio.server(), grpc.server(ThreadPoolExecutor(1))
        addresses = [listen(server, echo), listen(threaded, lambda request, _: request)]
        threaded.start()
        await server.start()
        report.send(addresses)
        await server.wait_for_termination()

    asyncio.run(serve())


@contextmanager
def servers() -> Iterator[tuple[str, list[str]]]:
    spawn = multiprocessing.get_context("spawn")
    ours, theirs = spawn.Pipe()
    echo = spawn.Process(target=echo_server, args=(theirs,), daemon=True)
    echo.start()
    environment = {k: v for k, v in os.environ.items() if k != "EMSACTORS_TOKEN"}
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "emsactors", "serve", "--port", "0", "--state-dir", folder]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=environment
        ) as server:
            assert server.stdout
            try:
                yield server.stdout.readline().split()[-1], ours.recv()
            finally:
                server.terminate()
                echo.terminate()


def timed(call: Callable[[], object]) -> float:
    started = perf_counter()
    call()
    return perf_counter() - started


def report(name: str, figure: str, target: str = "", met: bool = True) -> None:
    verdict = f"{'met' if met else 'MISSED'}: {target}" if target else ""
    print(f"{name:<44}{figure:>32}  {verdict}", flush=True)


def round_trips(client: Client, stub: SimulatorStub, echo_addresses: list[str]) -> None:
    client.create("demo", PLAIN).delete()
    sleep(3)  # until the spare process has started
    started = perf_counter()
    run = client.create("demo", PLAIN | {"run.days": 30})
    report("Creating a run", f"{(perf_counter() - started) * 1e3:.0f} ms")
    request = pb.StepRequest(run_id=run.id, events=1)
    with run, ExitStack() as stack:
        channels: list[Any] = [
            stack.enter_context(grpc.insecure_channel(a, DIRECT)) for a in echo_addresses
        ]
        calls = [
            partial(c.unary_unary("/bare/Echo"), request.SerializeToString()) for c in channels
        ]
        calls.append(partial(stub.Step, request))
        # In turns, so that all meet the same load.
        rounds = [list(map(timed, calls)) for _ in range(2000)]
        *echoes, step = (median(times[200:]) for times in zip(*rounds, strict=True))
        report("Step, median", f"{step * 1e6:.0f} us")
        for name, echo in zip(("asyncio", "threads"), echoes, strict=True):
            figure = f"{echo * 1e6:.0f} us; step {step / echo:.2f} x"
            report(f"  bare echo on {name}, median", figure, "3 x", step <= 3 * echo)
        run.control(dispatch=True)
        decisions = [timed(run.run) + timed(run.delegate) for _ in range(300)]
        report("Step to a decision and answer it, median", f"{median(decisions) * 1e6:.0f} us")


def watched(run: RemoteSimulation, watchers: int) -> float:
    """Events a second to each watcher, while the run makes them."""

    def count(stream: Iterator[pb.WatchResponse]) -> int:
        return sum(len(response.events.events) for response in stream)

    streams = [run.watch() for _ in range(watchers)]
    first = {next(stream).snapshot.event_count for stream in streams}.pop()
    with run, ThreadPoolExecutor(watchers) as threads:
        started = perf_counter()
        run.play()
        counts = list(threads.map(count, streams))
        seconds = perf_counter() - started
        assert counts == [run.event_count - first] * watchers
    return counts[0] / seconds


def watching(client: Client) -> None:
    settings = PLAIN | {"run.days": 150}
    with client.create("demo", settings) as run:
        seconds = timed(run.run)
        report("Events a second, nobody watching", f"{run.event_count / seconds:,.0f}")
    rate = watched(client.create("demo", settings), 1)
    report("Events a second to one watcher", f"{rate:,.0f}", "20,000", rate >= 20_000)
    rate = watched(client.create("demo", settings), 50)
    report("Events a second to each of 50 watchers", f"{rate:,.0f}", "all get every event")


def hard_plan() -> dict[str, Any]:
    random = np.random.default_rng(1)
    zones, stations = (40 * random.random((count, 2)) for count in (1500, 150))
    model = {"policy": "dsm", "method": "exact", "r1_min": 7, "r2_min": 12}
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
        "relocation": model | {"time_limit_s": SOLVE_S},
    }


def during_a_solve(client: Client, stub: SimulatorStub, health: Any) -> None:
    solving = client.open(stub.CreateRun(encoding.create_request(hard_plan(), {})).run.id)
    with solving, client.create("demo", PLAIN | {"run.days": 30}) as other:
        started, probes, steps = perf_counter(), [], []
        solve = stub.Step.future(pb.StepRequest(run_id=solving.id, events=1))
        while not solve.done():
            probes.append(timed(lambda: health.Check(health_pb2.HealthCheckRequest())))
            steps.append(timed(other.step))
            sleep(0.01)
        solve.result()
        seconds = perf_counter() - started
    report("A solve in one run", f"{seconds:.1f} s", f"{SOLVE_S} s", seconds >= SOLVE_S)
    for name, times in (("health check", probes), ("step of another run", steps)):
        report(
            f"  slowest {name} of {len(times)}",
            f"{max(times) * 1e3:.1f} ms",
            "100 ms",
            max(times) <= 0.1,
        )


def many_runs(client: Client, health: Any) -> None:
    with ThreadPoolExecutor(20) as threads, ExitStack() as stack:
        started, settings = perf_counter(), PLAIN | {"run.days": 30}
        made = threads.map(lambda n: client.create("demo", settings, replication=n), range(20))
        runs = [stack.enter_context(run) for run in made]
        report("Creating 20 runs at once", f"{perf_counter() - started:.1f} s")
        started, probes = perf_counter(), []
        playing = [threads.submit(run.run) for run in runs]
        while not all(future.done() for future in playing):
            probes.append(timed(lambda: health.Check(health_pb2.HealthCheckRequest())))
            sleep(0.01)
        rate = sum(run.event_count for run in runs) / (perf_counter() - started)
        finished = all(run.finished for run in runs)
        report("Events a second over 20 runs at once", f"{rate:,.0f}", "all finish", finished)
        report("  slowest health check meanwhile", f"{max(probes) * 1e3:.1f} ms")


def main() -> None:
    with (
        servers() as (address, echo),
        Client(address) as client,
        grpc.insecure_channel(address, DIRECT) as channel,
    ):
        stub, health = SimulatorStub(channel), health_pb2_grpc.HealthStub(channel)
        round_trips(client, stub, echo)
        watching(client)
        during_a_solve(client, stub, health)
        many_runs(client, health)


if __name__ == "__main__":
    main()
