"""Generate the Python code of the contract. With --check, fail if what is committed is stale."""

import argparse
import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "emsactors_client/v1"
PLUGINS = ("python", "grpc_python", "mypy", "mypy_grpc")


def generated(contract: Path) -> dict[str, str]:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    with TemporaryDirectory() as folder:
        # The modules import each other by their path, which must not lie in `emsactors` itself.
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PACKAGE}=."]
        command += [f"--{plugin}_out={folder}" for plugin in PLUGINS]
        command += [f"{PACKAGE}/{file.name}" for file in sorted(contract.glob("*.proto"))]
        environment = os.environ | {"PATH": path}
        done = subprocess.run(command, cwd=contract, env=environment, capture_output=True)
        if done.returncode:
            cause = done.stderr.decode(errors="replace")
            sys.exit(f"{cause}protoc failed. It comes with: pip install -e '.[lint]'")
        return read(Path(folder, PACKAGE))


def read(folder: Path) -> dict[str, str]:
    return {file.name: file.read_text("utf-8") for file in folder.glob("*_pb2*.py*")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="compare, and write nothing")
    check = parser.parse_args().check
    target = ROOT / "clients" / PACKAGE
    new, old = generated(ROOT / "proto" / "emsactors" / "v1"), read(target)
    stale = sorted(name for name in new.keys() | old.keys() if new.get(name) != old.get(name))
    if check and stale:
        sys.exit(f"Stale in clients/{PACKAGE}: {', '.join(stale)}. Run: python proto/generate.py")
    for name in stale:
        if name in new:
            (target / name).write_text(new[name], "utf-8", newline="\n")
        else:
            (target / name).unlink()


if __name__ == "__main__":
    main()
