"""Runs every benchmark, one after another. Keep the machine otherwise idle.

python -m benchmarks [NAME ...]
"""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def main(names: list[str]) -> int:
    scripts = [
        path
        for path in sorted(HERE.glob("[a-z]*.py"))
        if "__main__" in path.read_text(encoding="utf-8") and (not names or path.stem in names)
    ]
    failed = []
    for script in scripts:
        print(f"\n== {script.stem}", flush=True)
        if subprocess.run([sys.executable, script], check=False).returncode:
            failed.append(script.stem)
    if failed:
        print(f"\nFailed, or missed a target: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
