"""Two workers against one on a job of about a minute, and memory as replications grow.

Run it on an idle machine with two cores or more: python benchmarks/workers.py [SECONDS]
"""

import os
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

from processes import ONE_THREAD

import emsactors

TARGET_SPEED_UP = 1.7
DAYS = 14
FEW, MANY = 20, 200
SHORT = {"run.days": 0.1, "run.warmup_days": 0, "relocation.policy": "home"}
PEAK = f"""
import resource, sys, emsactors
settings = {SHORT} | {{"run.replications": int(sys.argv[1])}}
emsactors.run("demo", settings, out=sys.argv[2], keep_history=False)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def python(*arguments: str) -> str:
    with TemporaryDirectory() as folder:
        command = [sys.executable, *arguments, folder]
        environment = os.environ | ONE_THREAD
        return subprocess.check_output(command, env=environment, text=True)


def replications_in(seconds: float) -> int:
    ends: dict[float, float] = {}
    settings = {"run.days": DAYS, "run.replications": 4}
    emsactors.run("demo", settings, progress=lambda n, _: ends.update({n: time.perf_counter()}))
    return 2 * max(round(seconds / (ends[4] - ends[2])), 1)


def timed(replications: int, jobs: int) -> tuple[float, str]:
    """The whole command, from starting Python to the last file saved."""
    settings = ["--set", f"run.days={DAYS}", "--set", f"run.replications={replications}"]
    start = time.perf_counter()
    summary = python(
        "-m", "emsactors", "run", "demo", *settings, f"--jobs={jobs}", "--json", "--out"
    )
    return time.perf_counter() - start, summary


def main() -> None:
    # First, while this process is small: on Linux a child's peak starts from its parent's.
    if sys.platform != "win32":
        for number in (FEW, MANY):
            peak_mb = float(python("-c", PEAK, str(number)))
            print(f"peak memory of {number:3} short replications: {peak_mb:.0f} MB")
    count = replications_in(float(sys.argv[1]) if len(sys.argv) > 1 else 56)
    (one_s, one), (two_s, two) = timed(count, 1), timed(count, 2)
    print(f"demo, {count} replications of {DAYS} days, saved with --out")
    print(f"one process  {one_s:6.1f} s")
    print(f"two workers  {two_s:6.1f} s")
    print(f"speed-up     {one_s / two_s:6.2f} (target: {TARGET_SPEED_UP})")
    print(f"results      {'identical' if one == two else 'DIFFERENT'}")
    if one != two:
        sys.exit(1)


if __name__ == "__main__":
    main()
