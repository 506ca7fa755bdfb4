"""Twenty 7-day replications of `montreal` with `dsm` relocation, on one core, cold start included.

python benchmarks/montreal.py

The paper's C++ took 60 s a replication pooled, and 360 s with separate fleets. The same run
without relocation is the baseline for this machine.
"""

from processes import timed_run, verdict

REPLICATIONS = 20
WEEK = ("run.warmup_days=1", "run.days=6")
TARGETS_S = {"pooled": 6, "separate": 20}


def main() -> None:
    baseline = timed_run("montreal", *WEEK, "run.replications=4", "relocation.policy=home")
    print(f"pooled, never relocating (4 replications): {baseline.seconds / 4:.1f} s a replication")
    for strategy, target in TARGETS_S.items():
        settings = (*WEEK, f"run.replications={REPLICATIONS}", f"transfers.strategy={strategy}")
        run = timed_run("montreal", "relocation.policy=dsm", *settings)
        each = run.seconds / REPLICATIONS
        print(
            f"{strategy}: {each:.1f} s a replication ({target}: {verdict(each <= target)}), "
            f"{run.megabytes:.0f} MB (500: {verdict(run.megabytes < 500)})"
        )


if __name__ == "__main__":
    main()
