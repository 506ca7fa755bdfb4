"""The share of calls reached by each minute."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emsactors.display.palette import SERIES
from emsactors.display.plots.marks import WIDTH_IN, percent
from emsactors.display.plots.style import figure

DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 2, 1, 2)))
# The most urgent priority takes the warm colour.
COLOURS = (SERIES[1], SERIES[0], *SERIES[2:])


def response_curves(curves: Mapping[int, pd.DataFrame], targets_min: Mapping[int, float]) -> Figure:
    """Each priority's curve has `mean`, `low` and `high`, by minutes that include its target."""
    made, axes = figure(WIDTH_IN, 3.3)
    colours = COLOURS if len(curves) > 1 else SERIES
    for (level, curve), colour, dash in zip(curves.items(), cycle(colours), cycle(DASHES)):
        target = targets_min[level]
        share = float(np.interp(target, curve.index, curve["mean"]))
        name = f"Priority {level}: {share:.1%} within {target:g} min"
        axes.fill_between(curve.index, curve.low, curve.high, color=colour, alpha=0.18, lw=0)
        axes.plot(curve.index, curve["mean"], color=colour, ls=dash, lw=2, label=name)
        axes.plot([target, target], [0, share], color=colour, lw=0.9, ls=":")
        axes.plot(target, share, "o", color=colour, mec="white", ms=8, zorder=4, clip_on=False)
        axes.set_xlim(0, curve.index[-1])
    axes.set_ylim(0, 1.03)
    axes.set_xlabel("Minutes from the call to the first ambulance on scene")
    axes.set_ylabel("Calls reached")
    percent(axes.yaxis)
    axes.locator_params(axis="x", steps=[1, 2, 5, 10], nbins=12)
    high = min(curve["mean"].iloc[len(curve) * 2 // 3] for curve in curves.values()) > 0.5
    axes.legend(loc="lower right" if high else "best", edgecolor="none", framealpha=0.9)
    return made
