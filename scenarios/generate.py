"""Writes the tables of the bundled scenarios, which are generated and not real places.

python scenarios/generate.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator, default_rng

from emsactors.domain.arrays import Floats, Points

HERE = Path(__file__).parent


def density(points: Points, centres: list[tuple[complex, float, float]], floor: float) -> Floats:
    """Population as bumps, each with a centre, a radius and a height."""
    bumps = [height * np.exp(-((abs(points - at) / radius) ** 2)) for at, radius, height in centres]
    return np.asarray(floor + np.sum(bumps, axis=0))


def grid(width: float, height: float, step: float) -> Points:
    east, north = np.arange(step / 2, width, step), np.arange(step / 2, height, step)
    return np.asarray(east + 1j * north[:, None]).ravel()


def spread(rng: Generator, points: Points, weights: Floats, count: int) -> Points:
    """Sites that follow the weights, by k-means."""
    sites = rng.choice(points, count, replace=False, p=weights / weights.sum())
    for _ in range(30):
        own = abs(points[:, None] - sites).argmin(axis=1)
        sites = np.array(
            [np.average(points[own == n], weights=weights[own == n]) for n in range(count)]
        )
    return np.sort(sites)


def write(path: Path, ids: str | list[str], points: Points, **columns: object) -> None:
    names = [f"{ids}{n + 1}" for n in range(len(points))] if isinstance(ids, str) else ids
    table = pd.DataFrame({"id": names, "x": points.real, "y": points.imag, **columns})
    table.round(2).to_csv(path, index=False, lineterminator="\n")


def demo(folder: Path) -> None:
    """A busy centre with three outlying quarters, too far apart to cover for each other."""
    zones = grid(24, 16, 2)
    centres = [
        (11 + 8j, 3.6, 10.0),
        (20 + 12j, 2.6, 6.0),
        (3.5 + 4j, 2.4, 4.0),
        (19 + 3j, 2.2, 3.0),
    ]
    write(folder / "zones.csv", "Z", zones, weight=np.round(100 * density(zones, centres, 0.08)))
    stations = {
        "Centre": 11 + 8j,
        "Market": 8 + 9.5j,
        "Bridge": 14.5 + 7j,
        "Harbour": 19.5 + 12j,
        "Old Mill": 4 + 4.5j,
        "Airfield": 18.5 + 3.5j,
        "Hillside": 4 + 12.5j,
        "North Gate": 12.5 + 13.5j,
        "South Gate": 11 + 2.5j,
    }
    write(folder / "stations.csv", [*stations], np.array([*stations.values()]), capacity=2)
    write(folder / "hospitals.csv", ["General", "St Anne"], np.array([10 + 7j, 17.5 + 11j]))


def montreal(folder: Path) -> None:
    """An island of 600 zones, with a dense downtown on one shore."""
    rng, cells = default_rng(1), grid(50, 26, 1.1)
    shape = ((cells.real - 25) / 25) ** 2 + ((cells.imag - 13) / 10.5) ** 2
    zones = cells[np.sort(np.argsort(shape)[:600])]
    centres = [
        (29 + 8j, 5.0, 10.0),
        (33 + 14j, 6.0, 5.0),
        (22 + 18j, 5.0, 3.0),
        (11 + 11j, 5.0, 2.0),
    ]
    weights = np.round(100 * density(zones, centres, 0.6) * rng.lognormal(0, 0.3, len(zones)))
    write(folder / "zones.csv", "Z", zones, weight=weights)
    # In no order, or a model that settles ties by row would favour the west.
    sites = default_rng(2).permutation(spread(rng, zones, np.sqrt(weights), 40))
    write(folder / "stations.csv", "S", sites, capacity=4)
    write(folder / "hospitals.csv", "H", spread(rng, zones, weights**1.5, 15))
    write(folder / "depots.csv", "D", spread(rng, zones, weights, 2))


if __name__ == "__main__":
    for generate in (demo, montreal):
        (HERE / generate.__name__).mkdir(exist_ok=True)
        generate(HERE / generate.__name__)
