"""The plots of a study: small multiples of lines, or of maps."""

from collections.abc import Mapping
from math import ceil

import pandas as pd
from matplotlib.axes import Axes

from emsactors.display.palette import SERIES
from emsactors.display.plots.style import RULE, figure, png

# Lines that coincide can still be told apart, also without colour.
MARKERS = "os^Dv"


def draw(title: str, panels: Mapping[str, pd.DataFrame], y_label: str) -> bytes:
    count = len(panels)
    rows = 1 if count <= 3 else 2
    columns = ceil(count / rows)
    width_in = max(6.0, min(3.3 * columns, 12.0))
    made, grid = figure(width_in, 0.9 + 2.5 * rows, rows, columns, squeeze=False)
    for axes in grid.flat[count:]:
        axes.remove()
    for axes, (heading, table) in zip(grid.flat, panels.items(), strict=False):
        (_map if {"x", "y"} <= set(table.columns) else _lines)(axes, table)
        axes.set_title(heading, fontsize=10, loc="left")
    for axes in grid[:, 0]:
        axes.set_ylabel(y_label)
    made.suptitle(f"{title} (generated stand-in)")
    handles, labels = grid[0, 0].get_legend_handles_labels()
    if handles:
        made.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return png(made)


def _lines(axes: Axes, table: pd.DataFrame) -> None:
    """Published figures are points alone, since the curve between them is not known."""
    for number, (name, values) in enumerate(table.items()):
        known, marker = values.dropna(), MARKERS[number % len(MARKERS)]
        joined = name != "published" and pd.api.types.is_numeric_dtype(table.index)
        style = "-" if joined else "none"
        axes.plot(known.index, known, linestyle=style, marker=marker, markersize=4.5, label=name)
    axes.set_xlabel(str(table.index.name or ""))
    axes.margins(x=0.08)


def _map(axes: Axes, table: pd.DataFrame) -> None:
    weight = table.get("weight", pd.Series(1.0, table.index)).fillna(0)
    axes.scatter(table.x, table.y, s=45 * weight / weight.max(), color=RULE, lw=0, label="demand")
    if "ambulances" in table:
        posts = table[table.ambulances > 0]
        axes.scatter(posts.x, posts.y, s=28, marker="^", color=SERIES[1], label="station in use")
        for x, y, count in posts.loc[posts.ambulances > 1, ["x", "y", "ambulances"]].to_numpy():
            axes.annotate(f"{count:g}", (x, y), (4, 3), textcoords="offset points", fontsize=9)
    axes.set_aspect("equal")
    axes.grid(visible=False)
