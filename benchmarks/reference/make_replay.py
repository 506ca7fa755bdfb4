"""Write a replay scenario that both emsactors and plain_simpy.py read.

    python make_replay.py FOLDER [AMBULANCES [CALLS [SEED]]]

The region's area and call rate grow with the fleet, so the load stays near 50%.
"""

import csv
import random
import sys
from collections.abc import Iterable
from math import sqrt
from pathlib import Path

SPEED_KMH = 45
SCENARIO = f"""format = 1
name = "Replay"

[region]
stations = "stations.csv"
hospitals = "hospitals.csv"

[travel]
kind = "straight_line"
speed_kmh = {SPEED_KMH}

[fleet]
ambulances = "ambulances.csv"

[demand]
calls = "calls.csv"
"""


def write_table(path: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def write(
    folder: Path, fleet: int = 60, calls: int = 100_000, seed: int = 1, load: float = 0.5
) -> Path:
    rng = random.Random(seed)
    side = 4 * sqrt(fleet)
    stations, hospitals = max(1, 2 * fleet // 3), max(1, fleet // 4)

    def point() -> tuple[float, float]:
        return round(rng.uniform(0, side), 4), round(rng.uniform(0, side), 4)

    def call_rows() -> Iterable[tuple[object, ...]]:
        now = 0.0
        for number in range(calls):
            now += rng.expovariate(load * fleet / 55)
            scene, handover = rng.gammavariate(4, 5), rng.gammavariate(4, 7)
            transport = "true" if rng.random() < 0.75 else "false"
            yield f"C{number}", now, *point(), rng.randint(1, 3), scene, transport, handover

    folder.mkdir(parents=True, exist_ok=True)
    write_table(
        folder / "stations.csv",
        "id,x,y,capacity",
        [(f"S{i}", *point(), 4) for i in range(stations)],
    )
    write_table(folder / "hospitals.csv", "id,x,y", [(f"H{i}", *point()) for i in range(hospitals)])
    write_table(
        folder / "ambulances.csv",
        "id,station",
        [(f"A{i}", f"S{i % stations}") for i in range(fleet)],
    )
    write_table(
        folder / "calls.csv",
        "id,time_min,x,y,priority,scene_min,transport,handover_min",
        call_rows(),
    )
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder / "scenario.toml"


if __name__ == "__main__":
    print(write(Path(sys.argv[1]), *map(int, sys.argv[2:])))
