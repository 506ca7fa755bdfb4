from xml.etree import ElementTree

import matplotlib
import pytest

from emsactors.display.plots.style import figure, png, svg

NAME = r"$\nonsense{$ <b>"


@pytest.mark.filterwarnings("ignore:Glyph")
def test_no_text_is_read_as_mathtext_and_no_setting_leaks():
    before = dict(matplotlib.rcParams)
    made, axes = figure(4, 3)
    axes.bar([f"first {NAME}", f"later\x01{NAME}"], [1, 1000], label=f"key {NAME}")
    axes.set(title=NAME, yscale="log")
    axes.legend()
    drawn = {text.strip() for text in ElementTree.fromstring(svg(made)).itertext()}
    assert {NAME, f"first {NAME}", f"later {NAME}", f"key {NAME}", "100"} <= drawn
    assert png(made).startswith(b"\x89PNG")
    assert dict(matplotlib.rcParams) == before
