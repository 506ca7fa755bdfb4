"""Small parts that several plots share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from emsactors.display.plots.style import INK

WIDTH_IN = 9.4
# Beyond this many shapes a layer is drawn as pixels, which bounds the size of a page.
MOST_SHAPES = 1500
MISS = "#b3261e"


def short(name: str, most: int = 22) -> str:
    name = " ".join(name.split())
    return name if len(name) <= most else name[: most - 1] + "…"


def title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10, fontweight="bold", color=INK)


def percent(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 6):g}%")


def swatch(label: str, colour: str) -> Patch:
    return Patch(facecolor=colour, label=label)


def legend_below(figure: Figure, handles: Sequence[Artist], columns: int = 4) -> None:
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        handlelength=1.2,
        columnspacing=1.2,
        handletextpad=0.5,
    )


def rows_of(axes: Axes, names: Sequence[str]) -> None:
    """Named rows, the first on top."""
    axes.set_yticks(range(len(names)), names, fontsize=9)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="y")
