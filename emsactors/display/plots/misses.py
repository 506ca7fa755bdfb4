"""A map of where the target is missed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emsactors.display.plots.basemap import Map
from emsactors.display.plots.marks import MISS
from emsactors.display.plots.style import INK
from emsactors.domain.geography import Geography
from emsactors.domain.scenario import Scenario

# The classes are fixed, so that the maps of two runs can be laid side by side. They darken in
# step, and so survive colour blindness and a grey printer.
CLASSES = (
    (0.05, "Under 5%", "#dfeaf2"),
    (0.10, "5% to 10%", "#fbd08a"),
    (0.20, "10% to 20%", "#f08c3c"),
    (0.40, "20% to 40%", "#c23b1c"),
    (np.inf, "40% or more", "#5e0f1e"),
)
NO_CALLS = "#ffffff"


def miss_colour(share_missed: float) -> str:
    return next((c for top, _, c in CLASSES if round(share_missed, 9) < top), NO_CALLS)


def miss_map(
    scenario: Scenario, geography: Geography, areas: pd.DataFrame, named: Sequence[str]
) -> Figure:
    """`areas` has `point`, `calls` and `within_target`. Those `named` are ringed."""
    points = areas.point.to_numpy()
    drawn = Map(scenario, geography, points)
    colours = [miss_colour(1 - share) for share in areas.within_target]
    widths = drawn.bubbles(points, areas.calls.to_numpy(), colours)
    rows = areas.index.get_indexer(pd.Index(named))
    drawn.axes.scatter(
        points[rows].real, points[rows].imag, (widths[rows] + 2) ** 2, "none", ec=INK, zorder=3
    )
    classes = [(label, colour) for _, label, colour in CLASSES]
    drawn.key("Target missed", classes + [("No calls", NO_CALLS)] * (NO_CALLS in colours))
    drawn.key("Places")
    crowded = len(geography.stations) > 30
    size = 5 if crowded else 7
    drawn.mark(geography.stations, "Station", marker="s", color=INK, mec="white", ms=size)
    drawn.hospitals()
    drawn.names(points[rows], named, widths[rows] + 3, color=MISS, fontweight="bold")
    drawn.names(geography.stations, [s.name or s.id for s in scenario.region.stations], size)
    drawn.finish()
    return drawn.figure
