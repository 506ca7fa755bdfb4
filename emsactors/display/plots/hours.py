"""Demand, work and response through the day."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emsactors.display.palette import SERIES
from emsactors.display.plots.marks import WIDTH_IN, percent, title
from emsactors.display.plots.style import INK, figure

MIDDLES, EDGES = np.arange(24) + 0.5, np.arange(25)


def by_hour(hours: pd.DataFrame) -> Figure:
    """Takes a row for each hour of the day."""
    made, ((within, response), (calls, fleet)) = figure(WIDTH_IN, 4.7, 2, 2)
    made.get_layout_engine().set(hspace=0.08, wspace=0.05)  # type: ignore[union-attr, call-arg]

    title(within, "Calls reached within target")
    _estimates(within, hours, "within_target")
    lowest = np.fmin(hours.within_target, hours.within_target_low).min()
    floor = min(0.9, np.floor(np.nan_to_num(lowest) * 20 - 0.01) / 20)
    within.set_ylim(max(floor, 0), 1 + (1 - floor) * 0.04)
    percent(within.yaxis)

    title(response, "Mean response, min")
    _estimates(response, hours, "response_mean_min")
    response.set_ylim(0, max(response.get_ylim()[1] * 1.1, 1))

    title(calls, "Calls an hour")
    calls.bar(MIDDLES, hours.calls_per_hour, 0.82, color="#8fa3b5")
    calls.set_ylim(bottom=0)

    title(fleet, "Ambulances")
    fleet.bar(MIDDLES, hours.busy, 0.82, color=SERIES[1], label="Busy")
    fleet.stairs(hours.on_duty, EDGES, baseline=None, color=INK, lw=1.5, label="On duty")
    fleet.set_ylim(0, max(1, np.nan_to_num(hours.on_duty.max())) * 1.3)
    fleet.legend(loc="upper left", ncols=2, frameon=False, fontsize=9, borderaxespad=0)

    for axes in made.axes:
        axes.set_xlim(0, 24)
        axes.set_xticks(EDGES[::6], [f"{hour:02}:00" for hour in EDGES[::6]])
    return made


def _estimates(axes: Axes, hours: pd.DataFrame, name: str) -> None:
    low, high = hours[f"{name}_low"], hours[f"{name}_high"]
    axes.vlines(MIDDLES, low, high, color=SERIES[0], alpha=0.25, lw=5)
    axes.plot(MIDDLES, hours[name], "o", color=SERIES[0], ms=4, clip_on=False)
