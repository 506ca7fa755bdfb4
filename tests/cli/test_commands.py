import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import emsactors
from emsactors.cli import main

QUICK = ["--set", "run.days=1", "--set", "run.replications=3"]


@pytest.fixture
def town(tmp_path):
    assert main(["init", str(tmp_path / "town")]) == 0
    return str(tmp_path / "town" / "scenario.toml")


def printed_json(capsys, *arguments):
    capsys.readouterr()
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_run_prints_and_saves_the_same_figures(town, tmp_path, capsys):
    summary = printed_json(capsys, "run", town, *QUICK, "--out", str(tmp_path / "out"))
    calls = pd.read_csv(tmp_path / "out" / "calls.csv")
    response = summary["metrics"]["response_mean_min"]
    assert list(calls)[:6] == [
        "replication",
        "id",
        "priority",
        "time_min",
        "ambulance",
        "response_min",
    ]
    assert response["mean"] == pytest.approx(
        calls.groupby("replication").response_min.mean().mean()
    )
    assert response["ci95"][0] < response["mean"] < response["ci95"][1]
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary == emsactors.open_run(tmp_path / "out").summary()
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
    assert emsactors.run(manifest["scenario"]).summary() == summary
    assert main(["run", town, *QUICK]) == 0
    assert f"{response['mean']:.2f}" in capsys.readouterr().out


def test_nothing_is_overwritten_unasked(town, tmp_path, capsys):
    out = tmp_path / "out"
    command = ["run", town, *QUICK, "--out", str(out)]
    assert main(command) == 0
    (out / "notes.txt").write_text("mine")
    before = (out / "calls.csv").read_bytes()
    assert main([*command, "--set", "run.seed=2"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (out / "calls.csv").read_bytes() == before
    assert main([*command, "--set", "run.seed=2", "--overwrite"]) == 0
    assert (out / "calls.csv").read_bytes() != before
    assert (out / "notes.txt").read_text() == "mine"
    assert main(["init", str(tmp_path / "town")]) == 2
    assert main(["run", town, "--out", str(tmp_path / "town"), "--overwrite"]) == 2


def test_bad_input_exits_with_2_and_one_line(town, capsys):
    assert main(["run", town, "--set", "fleet.sise=3"]) == 2
    assert capsys.readouterr().err.splitlines() == [
        f"error: {town}: fleet.sise: unknown key. Did you mean 'size'?"
    ]


def test_warnings_go_to_standard_error_and_into_the_json(town, capsys):
    capsys.readouterr()
    assert main(["check", town, "--set", "demand.calls_per_hour=30", "--json"]) == 0
    out, err = capsys.readouterr()
    assert err == f"warning: {json.loads(out)['warnings'][0]}\n"
    assert "exceeds what the fleet can carry" in err


def test_locate_prints_its_plan(town, capsys):
    plan = printed_json(capsys, "locate", town, "--set", "locate.vehicles=2")
    assert (plan["status"], plan["bound"], sum(plan["allocation"].values())) == (
        "optimal",
        plan["objective"],
        2,
    )
    batch = [
        "locate.model=batch_mexclp",
        "locate.service_per_hour=2",
        "demand.batch_probabilities=[0.7,0.3]",
    ]
    assert main(["locate", town, *(part for setting in batch for part in ("--set", setting))]) == 0
    assert "Load" in capsys.readouterr().out


def test_a_process_on_a_legacy_locale_keeps_names_as_text_and_imports_no_solver(town):
    script = (
        "import sys; from emsactors.cli import main\n"
        f"main(['run', {town!r}, *{QUICK}, '--set', 'name=[bold]\\u0141\\u00f3d\\u017a[/x] 1'])\n"
        "assert 'cvxpy' not in sys.modules"
    )
    legacy = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [sys.executable, "-c", script], env=legacy, capture_output=True, check=True
    )
    assert done.stdout.startswith(b"[bold]??d?[/x] 1")


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from emsactors.cli import build_parser; build_parser().format_help()\n"
        "print(sorted({'numpy', 'pydantic', 'mesa', 'grpc', 'rich'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
