"""Each activity has a shape of its own, so that colour is never the only sign."""

from emsactors.display.palette import ACTIVITIES
from emsactors.domain.event import Kind
from emsactors.domain.scenario import Scenario

_DARK, _LIGHT = "#111", "#fff"
# By one state of the activity: an outline about 20 units wide, and the ink that reads on it.
_SHAPES = {
    Kind.STANDBY: ("M-10 0a10 10 0 1 0 20 0a10 10 0 1 0-20 0Z", _LIGHT),
    Kind.TO_STATION: ("M-5-7.5h10a7.5 7.5 0 0 1 0 15h-10a7.5 7.5 0 0 1 0-15Z", _DARK),
    Kind.TO_SCENE: ("M0-15L14 8H-14Z", _LIGHT),
    Kind.ON_SCENE: ("M0-13L13 0L0 13L-13 0Z", _DARK),
    Kind.TO_HOSPITAL: ("M-9-9H9V9H-9Z", _DARK),
    Kind.TO_PICKUP: ("M-6-10H6L12 0L6 10H-6L-12 0Z", _LIGHT),
    Kind.OUT_OF_SERVICE: ("M0 15L14-8H-14Z", _DARK),
}
MARKERS = [
    {"label": label, "colour": colour, "shape": shape, "ink": ink}
    for label, colour, kinds in ACTIVITIES
    for kind, (shape, ink) in _SHAPES.items()
    if kind in kinds
]
ACTIVITY = {kind: number for number, (_, _, kinds) in enumerate(ACTIVITIES) for kind in kinds}


def possible_markers(scenario: Scenario) -> list[dict[str, str]]:
    transfer = MARKERS[ACTIVITY[Kind.TO_PICKUP]]
    return [marker for marker in MARKERS if scenario.transfers or marker is not transfer]
