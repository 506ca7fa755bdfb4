"""How ambulances spend their time on duty."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from emsactors.display.palette import ACTIVITIES
from emsactors.display.plots.marks import (
    MOST_SHAPES,
    WIDTH_IN,
    legend_below,
    percent,
    rows_of,
    short,
    swatch,
)
from emsactors.display.plots.style import INK, figure

MOST_NAMED = 24
COLOURS = {label: colour for label, colour, _ in ACTIVITIES}


def time_on_duty(hours: pd.DataFrame) -> Figure:
    """Takes hours by ambulance and activity, the rows in the order to draw them."""
    hours = hours.loc[:, hours.sum() > 0]
    shares = hours.div(hours.sum(axis=1), axis=0)
    named = len(hours) <= MOST_NAMED
    height = 0.2 * len(hours) + 0.1 if named else 2.4
    made, (whole, each) = figure(
        WIDTH_IN, height + 1.15, 2, 1, sharex=True, height_ratios=[0.42, height]
    )
    fleet = hours.sum() / hours.sum().sum()
    _bars(whole, fleet.to_frame().T, ["Whole fleet"])
    for (name, share), end in zip(fleet.items(), fleet.cumsum(), strict=True):
        if share > 0.045:
            ink = "white" if np.dot(to_rgb(COLOURS[str(name)]), (0.3, 0.59, 0.11)) < 0.5 else INK
            whole.text(end - share / 2, 0, f"{share:.0%}", ha="center", va="center", color=ink)
    whole.spines["bottom"].set_visible(False)
    whole.tick_params(axis="x", length=0)
    if named:
        _bars(each, shares, [short(str(name)) for name in shares.index])
    else:
        _bands(each, shares)
    each.set_xlim(0, 1)
    percent(each.xaxis)
    legend_below(made, [swatch(name, COLOURS[name]) for name in hours.columns], _columns(hours))
    return made


def _columns(hours: pd.DataFrame) -> int:
    return len(hours.columns) if len(hours.columns) <= 5 else 4


def _bars(axes: Axes, shares: pd.DataFrame, names: list[str]) -> None:
    starts = shares.cumsum(axis=1) - shares
    for name in shares.columns:
        axes.barh(range(len(names)), shares[name], 0.8, starts[name], color=COLOURS[name])
    rows_of(axes, names)


def _bands(axes: Axes, shares: pd.DataFrame) -> None:
    """A hairline for each ambulance."""
    count = len(shares)
    ends, rows = shares.cumsum(axis=1), np.repeat(np.arange(count + 1), 2)[1:-1] - 0.5
    for name in reversed(shares.columns):
        edge = np.repeat(ends[name].to_numpy(), 2)
        axes.fill_betweenx(rows, edge, color=COLOURS[name], lw=0, rasterized=count > MOST_SHAPES)
    rows_of(axes, [])
    axes.set_ylim(count - 0.5, -0.5)
    axes.set_yticks([count * 0.03, count * 0.96], ["Busiest", "Least busy"], fontsize=9)
