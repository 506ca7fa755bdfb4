import socket

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc

from emsactors import InjectCall, InputError, ScenarioWarning
from emsactors.cli import main
from emsactors_client import Client
from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_server import security, serving
from emsactors_server.options import Options
from tests.server.support import LINE, NO_PROXY, Server, refused

TOKEN = "a-token-for-these-tests"
EXHAUSTED = "RESOURCE_EXHAUSTED"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    (folder / "token").write_text(f"{TOKEN}\r\n", "utf-16")  # as PowerShell writes it
    arguments = [
        *("--token-file", folder / "token"),
        *("--tls-cert", folder / "cert.pem", "--tls-key", folder / "key.pem"),
        *("--max-runs", 1, "--max-watchers", 1, "--max-message-mib", 1),
        *("--max-events", 10, "--max-journal-mib", 1, "--max-pairs", 100),
    ]
    with Server(*arguments, token=TOKEN, tls=folder / "ca.pem") as server:
        server.folder, server.authority = folder, folder / "ca.pem"
        yield server


@pytest.fixture
def unbound(monkeypatch):
    """A guard that failed would fail its test, and bind nothing."""
    monkeypatch.delenv("EMSACTORS_TOKEN", raising=False)
    monkeypatch.setattr(serving, "_serve", lambda *_: pytest.fail("it was not refused"))


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["--host", "0.0.0.0"], "needs a token"),
        (["--host", "::"], "needs a token"),
        (["--host", "192.0.2.1"], "needs a token"),
        (["--host", "example.invalid"], "not an IP address"),
        (["--token-file", "short"], "16 or more"),
        (["--token-file", "empty"], "16 or more"),
        (["--token-file", "absent"], "cannot read"),
        (["--tls-cert", "short"], "Give both"),
        (["--tls-cert", "short", "--tls-key", "short"], "PEM"),
        (["--state-dir", "short"], "cannot write"),
    ],
)
def test_an_unsafe_or_broken_start_is_refused(
    unbound, tmp_path, monkeypatch, capsys, arguments, text
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "short").write_text("secret")
    (tmp_path / "empty").touch()
    assert main(["serve", *arguments]) == 2
    assert text in capsys.readouterr().err


def test_a_token_opens_other_addresses_with_a_warning_unless_there_is_tls():
    assert security.checked_host(Options()) == "127.0.0.1"
    assert security.checked_host(Options(host="::1")) == "[::1]"
    with pytest.warns(ScenarioWarning, match="Without TLS"):
        assert security.checked_host(Options(host="192.0.2.1", token=TOKEN)) == "192.0.2.1"


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="taken"):
        serving.serve(Options(port=taken.getsockname()[1]), pytest.fail)


@pytest.mark.parametrize("token", [None, TOKEN[:-1], TOKEN + "x"])
def test_every_call_needs_the_token(guarded, token):
    credentials = grpc.ssl_channel_credentials(guarded.authority.read_bytes())
    metadata = [("authorization", f"Bearer {token}")] if token else []
    methods = pb.DESCRIPTOR.services_by_name["Simulator"].methods
    paths = [f"/emsactors.v1.Simulator/{method.name}" for method in methods]
    with grpc.secure_channel(guarded.address, credentials, NO_PROXY) as channel:
        for path in [*paths, "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"]:
            with refused("UNAUTHENTICATED", "authorization"):
                next(channel.unary_stream(path)(b"", metadata=metadata))
        probe = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert probe.status == probe.SERVING


def test_tls_is_required_once_it_is_on(guarded):
    assert guarded.client.runs() == []
    with Client(guarded.address, token=TOKEN) as plain, refused("UNAVAILABLE", ""):
        plain.runs()


def test_watch_takes_the_token_and_the_certificate(guarded, capsys):
    watch = ["watch", "--port", guarded.port, "--tls-ca", str(guarded.authority)]
    assert main([*watch, "--token-file", str(guarded.folder / "token")]) == 2
    assert "has no run" in capsys.readouterr().err
    assert main(watch) == 2
    assert "token is missing or wrong" in capsys.readouterr().err


def test_limits_set_by_options(guarded):
    with refused(EXHAUSTED, "", "larger than max"):
        guarded.client.create(LINE, {"name": "x" * 2**20})
    with refused(EXHAUSTED, "scenario", "--max-pairs"):
        guarded.client.create("demo")
    with guarded.client.create(LINE) as run:
        for making in (run.fork, lambda: guarded.client.create(LINE)):
            with refused(EXHAUSTED, "", "--max-runs"):
                making()
        next(watching := run.watch())
        with refused(EXHAUSTED, "run_id", "--max-watchers"):
            next(run.frames())
        watching.close()
        run.apply(InjectCall(id="a" * 600_000, x=0, y=0))  # the journal has it twice
        with refused(EXHAUSTED, "run_id", "--max-journal-mib"):
            run.apply(InjectCall(x=0, y=0))
        run.run_until(90)
        with refused(EXHAUSTED, "run_id", "--max-events"):
            run.step()


@pytest.mark.parametrize(
    ("settings", "option"),
    [
        ({"run.days": 1e9}, "--max-days"),
        ({"run.warmup_days": 1e308}, "--max-days"),
        ({"demand.calls_per_hour": 1e12}, "--max-calls"),
        ({"demand.calls_per_hour": [1e308, 1e308]}, "--max-calls"),
        ({"transfers.per_hour": 1e9}, "--max-calls"),
        (
            {"demand.calls_per_hour": 1e4, "demand.batch_probabilities": [0] * 99 + [1]},
            "--max-calls",
        ),
    ],
)
def test_a_huge_run_is_refused_before_anything_is_drawn(client, settings, option):
    with refused(EXHAUSTED, "scenario", option):
        client.create("demo", settings)


def test_a_scenario_can_neither_read_files_nor_import_code(server, client, tmp_path):
    table, code, trace = tmp_path / "zones.csv", tmp_path / "own.py", tmp_path / "imported"
    table.write_text("id,x,y,weight\nZ,1,1,1\n")
    code.write_text(f"open({str(trace)!r}, 'w').close()")
    attempts = [
        *(
            (key, f"'{table}'", "was not sent")
            for key in ("region.zones", "demand.calls", "travel.graphml")
        ),
        ("region.zones", "'../montreal/zones.csv'", "was not sent"),
        *(
            (f"{s}.policy", f"'{code}:Own'", "cannot import")
            for s in ("dispatch", "relocation", "hospital")
        ),
        ("dispatch", f"{{policy = '{code}:Own'}}", "cannot import"),
    ]
    for key, value, text in attempts:
        request = pb.CreateRunRequest(bundled="demo", settings=[{"key": key, "value": value}])
        with refused("INVALID_ARGUMENT", "scenario", text):
            server.stub.CreateRun(request)
    with refused("INVALID_ARGUMENT", "scenario", "was not sent"):
        server.stub.CreateRun(pb.CreateRunRequest(upload={"toml": f"region.zones = '{table}'"}))
    for name in (str(tmp_path), "../scenarios/demo"):
        with refused("NOT_FOUND", "bundled"):
            server.stub.CreateRun(pb.CreateRunRequest(bundled=name))
    assert not trace.exists()
