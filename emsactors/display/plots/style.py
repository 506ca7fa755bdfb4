"""Figures in the project's look. Text in them is never read as mathtext."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO, StringIO
from threading import RLock
from typing import Any

from matplotlib import rc_context
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from emsactors.display.palette import SERIES

INK, MUTED, RULE, GRID = "#1c2733", "#566573", "#aab4be", "#e6eaee"
PNG_DPI = 150

_LOOK: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "axes.edgecolor": RULE,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": MUTED,
    "axes.prop_cycle": f"cycler(color={list(SERIES)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": GRID,
    "text.color": INK,
    "xtick.color": RULE,
    "ytick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    # Text stays text: smaller, searchable, and any script is shown by the reader's own fonts.
    "svg.fonttype": "none",
    "svg.hashsalt": "emsactors",
}
# Matplotlib's settings are global, and a browser page draws from several threads.
_SETTINGS = RLock()
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NUMBERED_GROUP = re.compile(r'<g id="[\w.]+_\d+"')


@contextmanager
def _look() -> Iterator[None]:
    with _SETTINGS, rc_context(_LOOK):
        yield


class _PlainFigure(Figure):
    def draw(self, renderer: RendererBase) -> None:
        with _look():
            self._write_logarithms_plainly()
            for text in self.findobj(Text):
                text.set_parse_math(False)
                text.set_text(printable(text.get_text()))
            super().draw(renderer)

    def _write_logarithms_plainly(self) -> None:
        for axis in (axis for axes in self.axes for axis in (axes.xaxis, axes.yaxis)):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter("{x:g}")
            if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                axis.set_minor_formatter(LogFormatter())


def printable(text: str) -> str:
    """With a space for each character that XML forbids."""
    return _UNPRINTABLE.sub(" ", text)


def figure(
    width_in: float, height_in: float, rows: int = 1, columns: int = 1, **grid: Any
) -> tuple[Figure, Any]:
    """A figure, and its axes as `Figure.subplots` gives them. That takes `grid`, too."""
    with _look():
        made = _PlainFigure((width_in, height_in), layout="constrained", facecolor="white")
        return made, made.subplots(rows, columns, **grid)


def png(figure: Figure) -> bytes:
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=PNG_DPI, metadata={"Software": None})
    return buffer.getvalue()


def svg(figure: Figure) -> str:
    """An `<svg>` element, fit for a file of its own or to stand among others in a page."""
    buffer = StringIO()
    with _SETTINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(buffer, format="svg", dpi=PNG_DPI, metadata=blank)
    text = buffer.getvalue()
    return _NUMBERED_GROUP.sub("<g", printable(text[text.index("<svg") :]))
