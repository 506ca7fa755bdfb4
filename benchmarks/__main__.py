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
    failed, misses = [], []
    for script in scripts:
        print(f"\n== {script.stem}", flush=True)
        with subprocess.Popen(
            [sys.executable, "-u", script], stdout=subprocess.PIPE, text=True
        ) as process:
            for line in process.stdout or ():
                print(line, end="", flush=True)
                misses += [f"{script.stem}: {line.strip()}"] * ("MISSED" in line)
        failed += [script.stem] * bool(process.returncode)
    if misses:
        print("\n== Targets missed", *misses, sep="\n")
    if failed:
        print(f"\nEnded with an error: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
