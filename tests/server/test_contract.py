import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest

from emsactors.domain.event import Event, Kind
from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_client.v1 import simulator_pb2_grpc
from emsactors_server.options import Limits
from emsactors_server.worker.decoding import COMMANDS

ROOT = Path(__file__).parents[2]


def test_the_contract_uses_the_domains_names_and_numbers():
    assert dict(pb.Kind.items()) == {kind.name: kind.value for kind in Kind}
    assert list(pb.Event.DESCRIPTOR.fields_by_name) == ["number", *Event._fields, "call"]
    commands = {f.name: f.message_type for f in pb.Command.DESCRIPTOR.fields}
    assert {kind: (m.name, ["kind", *m.fields_by_name]) for kind, m in commands.items()} == {
        kind: (model.__name__, list(model.model_fields)) for kind, model in COMMANDS.items()
    }


def test_the_lower_bounds_are_those_of_the_generated_code():
    needs = " ".join(
        tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    )
    protobuf = re.search(r"Protobuf Python Version: (\S+)", Path(pb.__file__).read_text("utf-8"))[1]
    assert f"protobuf>={protobuf}," in needs
    assert f"grpcio>={simulator_pb2_grpc.GRPC_GENERATED_VERSION}," in needs


def test_the_check_fails_on_stale_code(tmp_path):
    pytest.importorskip("grpc_tools", reason="generating code needs the extra `lint`")
    for folder in ("proto", "clients/emsactors_client/v1"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    check = [sys.executable, tmp_path / "proto" / "generate.py", "--check"]
    assert subprocess.run(check).returncode == 0
    with (tmp_path / "proto/emsactors/v1/simulator.proto").open("a") as contract:
        contract.write("message Added {}\n")
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 1
    assert "Stale" in done.stderr


def test_the_manual_has_every_call_and_limit():
    manual = (ROOT / "docs" / "server.md").read_text("utf-8")
    for method in pb.DESCRIPTOR.services_by_name["Simulator"].methods:
        assert f"| `{method.name}` |" in manual
    for limit in fields(Limits):
        assert f"| `--max-{limit.name.replace('_', '-')}` | {limit.default:,} |" in manual
