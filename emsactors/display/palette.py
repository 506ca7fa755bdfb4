"""Colours shared by the report and the browser page.

They come from Okabe and Ito's set, which stays distinct under the common kinds of colour
blindness. Pictures still pair each with a label, a shape or a dash.
"""

from emsactors.domain.event import Kind


def _states(names: str) -> frozenset[Kind]:
    return frozenset(Kind[name] for name in names.split())


# Every ambulance state belongs to exactly one activity.
ACTIVITIES: tuple[tuple[str, str, frozenset[Kind]], ...] = (
    ("Standing by", "#0072B2", _states("STANDBY FREE")),
    ("Driving to a station", "#56B4E9", _states("TO_STATION")),
    ("Going to a call", "#D55E00", _states("TURNOUT TO_SCENE")),
    ("On scene", "#F0E442", _states("ON_SCENE")),
    ("To or at hospital", "#CC79A7", _states("TO_HOSPITAL WAITING_FOR_BAY HANDOVER")),
    ("On a transfer", "#009E73", _states("TO_PICKUP AT_PICKUP LOADING TO_DROPOFF UNLOADING")),
    ("Off the road", "#999999", _states("ON_BREAK TO_DEPOT OUT_OF_SERVICE OFF_DUTY")),
)

SERIES: tuple[str, ...] = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)
