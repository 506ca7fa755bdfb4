import io
import socket

import pytest
from rich.console import Console

from emsactors import InjectCall, SetHospitalOpen, SetInService
from emsactors.cli import main
from emsactors_client.terminal import picture
from tests.server.support import LINE


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("EMSACTORS_TOKEN", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)


def drawn(run, width, height):
    console = Console(file=io.StringIO(), width=width)
    console.print(picture(run.name, run.layout, next(run.frames()), width, height))
    return console.file.getvalue().splitlines()


def test_the_picture_is_to_scale_and_keeps_text_as_text(client):
    run = client.create(LINE, {"name": "[red]Line\x1b[2J"})
    run.apply(SetInService(ambulance="B", in_service=False))
    run.apply(SetHospitalOpen(hospital="H2", open=False))
    run.run_until(11)
    run.apply(InjectCall(id="[b]", x=8, y=0))
    lines = drawn(run, 64, 24)
    assert lines[0] == "[red]Line [2J  day 1, Mon 00:11  paused"
    assert lines[1] == "0 available, 1 busy, 1 away; 2 open requests, 1 waiting"
    assert lines[3].startswith("│+B* H   !   h   -│")  # a character to the km
    assert "[b]        priority 1, waiting 0 min" in lines[2]


@pytest.mark.parametrize(("width", "height"), [(80, 24), (200, 60), (80, 10)])
def test_the_picture_fits_the_terminal(client, town, width, height):
    run = client.create(town)
    run.run_until(700)
    lines = drawn(run, width, height)
    assert len(lines) <= height
    assert sum("│" in line for line in lines) >= 4


def test_a_pipe_gets_a_line_for_each_frame_of_the_newest_run(server, client, capsys):
    client.create(LINE)
    assert main(["watch", "--port", server.port, "--speed", "1000", "--interval", "0.01"]) == 0
    last = capsys.readouterr().out.splitlines()[-1]
    assert (
        last
        == "day 1, Mon 02:06  finished  2 available, 0 busy, 0 away; 0 open requests, 0 waiting"
    )


def test_start_makes_a_run_and_deletes_it(server, client, town, capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    arguments = ["--start", str(town), "--set", "name=Elsewhere", "--speed", "1e5"]
    assert main(["watch", "--port", server.port, *arguments]) == 0
    shown = capsys.readouterr().out
    assert "Elsewhere" in shown
    assert "finished" in shown
    assert client.runs() == []


def test_mistakes_exit_with_2(server, client, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for arguments, text in [
            (["--port", str(closed.getsockname()[1])], "emsactors serve"),
            (["--port", server.port], "--start demo"),
            (["--port", server.port, "abc"], "no run 'abc'"),
            (["--port", server.port, "--set", "name=x"], "Add --start"),
        ]:
            assert main(["watch", *arguments]) == 2
            assert text in capsys.readouterr().err
