"""The figures by which a log and a simulation are compared."""

import numpy as np
import pandas as pd

from emsactors.analysis.intervals import NORMAL_975
from emsactors.domain.arrays import Floats
from emsactors.inputs.logs.grouping import calls_of

# Each measure runs from the first of its starts that the log has, to its end.
MEASURES = {
    "response": (("received",), "on_scene"),
    "time_on_task": (("dispatched", "en_route", "received"), "cleared"),
    "to_dispatch": (("received",), "dispatched"),
    "to_scene": (("dispatched",), "on_scene"),
}
QUANTILES = {"median": 0.5, "p90": 0.9}


def samples(jobs: pd.DataFrame, known: frozenset[str]) -> pd.DataFrame:
    """`measure`, `priority`, `received` and `minutes`: a row for each case of each measure.

    Time on task counts every ambulance that reached a scene; the rest, only the first.
    """
    reached = jobs[jobs["reached"]]
    first = calls_of(reached)
    parts = [pd.DataFrame({"priority": [], "received": [], "measure": [], "minutes": []})]
    for measure, (starts, end) in MEASURES.items():
        start = next((stage for stage in starts if stage in known), None)
        if start and end in known:
            cases = reached if measure == "time_on_task" else first
            minutes = cases[end] - cases[start]
            parts.append(cases[["priority", "received"]].assign(measure=measure, minutes=minutes))
    return pd.concat(parts[1:] or parts, ignore_index=True).dropna()


def weighted_figures(minutes: Floats, weights: Floats) -> dict[str, float]:
    order = minutes.argsort()
    minutes, weights = minutes[order], weights[order]
    ranks = (weights.cumsum() - weights / 2) / weights.sum()
    figures = {name: float(np.interp(q, ranks, minutes)) for name, q in QUANTILES.items()}
    return figures | {"mean": float(np.average(minutes, weights=weights))}


def observed_figures(minutes: Floats) -> dict[str, tuple[float, float, float]]:
    """Each with a 95% interval that takes the calls to be independent, and so is a little tight."""
    count, figures = len(minutes), {}
    for name, q in QUANTILES.items():
        half = NORMAL_975 * np.sqrt(q * (1 - q) / count)
        value, low, high = np.quantile(minutes, np.clip([q, q - half, q + half], 0, 1))
        figures[name] = (value, low, high)
    mean, half = minutes.mean(), NORMAL_975 * minutes.std() / np.sqrt(count)
    return figures | {"mean": (mean, max(0, mean - half), mean + half)}
