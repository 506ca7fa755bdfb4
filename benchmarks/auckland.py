"""Auckland's real stations, fleet, zones and roads, with the demand that JEMSS gives it.

python benchmarks/auckland.py [FOLDER]

Times a week on the road network beside straight lines, and then runs every relocation policy on
straight lines. FOLDER holds the tables, converted from uoa-ems-research/JEMSS.jl.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from processes import timed_run, verdict

import emsactors
from emsactors.analysis.metrics import measure
from emsactors.policies.registry import RELOCATION
from emsactors.simulation.live import Simulation
from emsactors.simulation.setup import Setup

DATA = Path(__file__).parents[2] / "shared" / "data" / "auckland"
SCENARIO = """
name = "Auckland"
[region]
zones = '{data}/zones.csv'
stations = '{data}/stations.csv'
hospitals = '{data}/hospitals.csv'
[travel]
speed_kmh = 33
siren_speed_kmh = 47
{travel}
[fleet]
ambulances = '{data}/ambulances.csv'
[demand]
calls_per_hour = 11.6667
scene_min = {{ dist = "exponential", mean = 12 }}
transport_probability = 0.8
handover_min = {{ dist = "exponential", mean = 12 }}
[call_centre]
operator_min = 0.8333
[priorities]
1 = {{ share = 0.57, target_min = 8 }}
2 = {{ share = 0.245, target_min = 8 }}
3 = {{ share = 0.185, target_min = 20, siren = false }}
[locate]
r1_min = 7.1667  # the urgent target, less the time to dispatch
r2_min = 19.1667
[run]
targets_min = [8, 20]
"""
ROADS = "kind = 'roads'\nnodes = '{data}/road_nodes.csv.gz'\nedges = '{data}/road_edges.csv.gz'"


def write(path: Path, data: Path, travel: str = "") -> Path:
    path.write_text(SCENARIO.format(data=data, travel=travel.format(data=data)), encoding="utf-8")
    return path


def further_replication_s(scenario: Path) -> float:
    """The mean of the second to fourth, metrics included."""
    setup, seconds = Setup(emsactors.load(scenario)), []
    for number in range(4):
        started, simulation = time.perf_counter(), Simulation(setup, number)
        simulation.run()
        measure(setup.scenario, setup.territory, simulation.history())
        seconds.append(time.perf_counter() - started)
    return sum(seconds[1:]) / 3


def time_roads(roads: Path, straight: Path) -> None:
    cold = timed_run(roads, "run.replications=1")
    print(
        f"A week on roads, cold: {cold.seconds:.1f} s (20: {verdict(cold.seconds < 20)}), "
        f"{cold.megabytes:.0f} MB (1,000: {verdict(cold.megabytes < 1000)})"
    )
    ours, baseline = further_replication_s(roads), further_replication_s(straight)
    print(
        f"A further replication: {ours:.2f} s against {baseline:.2f} s on straight lines, "
        f"{ours / baseline:.1f} times (3: {verdict(ours <= 3 * baseline)})"
    )


def compare_policies(straight: Path) -> None:
    print(
        "| Policy | Mean response, min | Within target | Relocations | Km |\n|---|---|---|---|---|"
    )
    for policy in ("home", *RELOCATION):
        metrics = emsactors.run(straight, {"relocation.policy": policy}, keep_history=False).metrics
        mean, half = metrics["mean"], (metrics["high"] - metrics["low"]) / 2
        print(
            f"| `{policy}` | {mean.response_mean_min:.2f} ± {half.response_mean_min:.2f} "
            f"| {mean.within_target:.1%} ± {100 * half.within_target:.1f} "
            f"| {mean.relocations:,.0f} | {mean.km_driven:,.0f} |",
            flush=True,
        )


def main(data: Path) -> None:
    if not data.is_dir():
        print(f"Skipped: {data} is absent.")
        return
    with TemporaryDirectory() as scratch:
        straight = write(Path(scratch, "straight.toml"), data)
        time_roads(write(Path(scratch, "roads.toml"), data, ROADS), straight)
        compare_policies(straight)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else DATA)
