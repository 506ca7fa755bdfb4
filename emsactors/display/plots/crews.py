"""How ambulances spend their time on duty."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from emsactors.display.palette import ACTIVITIES
from emsactors.display.plots.marks import (
    WIDTH_IN,
    legend_below,
    percent,
    rows_of,
    short,
    swatch,
)
from emsactors.display.plots.style import INK, figure

COLOURS = {label: colour for label, colour, _ in ACTIVITIES}


def time_on_duty(hours: pd.DataFrame) -> Figure:
    """Takes hours by ambulance, or group of them, and by activity."""
    hours = hours.loc[:, hours.sum() > 0]
    shares = hours.div(hours.sum(axis=1), axis=0)
    height = 0.2 * len(hours) + 0.1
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
    _bars(each, shares, [short(str(name)) for name in shares.index])
    each.set_xlim(0, 1)
    percent(each.xaxis)
    swatches = [swatch(name, COLOURS[name]) for name in hours.columns]
    legend_below(made, swatches, 5 if len(swatches) == 5 else 4)
    return made


def _bars(axes: Axes, shares: pd.DataFrame, names: list[str]) -> None:
    starts = shares.cumsum(axis=1) - shares
    for name in shares.columns:
        axes.barh(range(len(names)), shares[name], 0.8, starts[name], color=COLOURS[name])
    rows_of(axes, names)
