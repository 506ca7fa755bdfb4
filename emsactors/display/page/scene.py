"""What moves on a lane's map, and the figures above it, as plain data."""

from cmath import rect
from collections import defaultdict
from math import pi, sqrt
from typing import Any

from emsactors.display.page.basemap import Basemap
from emsactors.display.page.choices import policy_words
from emsactors.display.page.lane import Lane
from emsactors.display.page.markers import ACTIVITY
from emsactors.display.page.tally import Sample, sample
from emsactors.domain.event import DRIVING, Kind
from emsactors.policies.views import View

MOST_CALLS_DRAWN = 200
GOLDEN_ANGLE = pi * (3 - sqrt(5))


def scene(lane: Lane, basemap: Basemap) -> dict[str, Any]:
    view, within, scenario = lane.simulation.view, lane.within(), lane.setup.scenario
    return {
        "relocation": policy_words(scenario.relocation.policy),
        "dispatch": policy_words(scenario.dispatch.policy),
        "figures": _figures(lane, sample(view, within)),
        "cover": "".join(map(str, within.clip(0, 2).tolist())),
        "ambulances": _ambulances(lane, view, basemap),
        "calls": _calls(lane, view, basemap),
        "moves": [
            [*basemap.xy(origin), *basemap.xy(view.territory.geography.stations[station])]
            for number, origin in lane.relocating.items()
            if (station := view.ambulances[number].station) is not None
        ],
    }


def _figures(lane: Lane, now: Sample) -> list[tuple[str, str]]:
    in_time, judged = lane.tally.within_target(now.time_min)
    mean_min = lane.tally.response_mean_min
    return [
        (f"{in_time / judged:.0%}" if judged else "-", f"of {judged:,} in target"),
        (f"{mean_min:.1f} min" if mean_min >= 0 else "-", "mean response"),
        (f"{now.covered:.0%}" if now.covered >= 0 else "-", "covered now"),
        (str(now.available), "available"),
        (str(now.waiting), "waiting"),
        (f"{lane.tally.relocations:,}", "relocations"),
    ]


def _ambulances(lane: Lane, view: View, basemap: Basemap) -> list[dict[str, Any]]:
    """Those that stand on one spot fan out, by `shift` marker widths, so that each shows."""
    shown = [ambulance for ambulance in view.ambulances if ambulance.state != Kind.OFF_DUTY]
    spots: defaultdict[complex, list[int]] = defaultdict(list)
    for ambulance in shown:
        if ambulance.state not in DRIVING:
            spots[ambulance.position].append(ambulance.number)
    shifts = {n: _fan(rank, len(spot)) for spot in spots.values() for rank, n in enumerate(spot)}
    return [
        {
            "id": ambulance.id,
            "at": basemap.xy(ambulance.position),
            "shift": shifts.get(ambulance.number, (0, 0)),
            "activity": ACTIVITY[ambulance.state],
            "withdrawn": ambulance.number in lane.withdrawn,
        }
        for ambulance in shown
    ]


def _fan(rank: int, count: int) -> tuple[float, float]:
    if count <= 2:
        return rank - (count - 1) / 2, 0
    shift = rect(0.6 * sqrt(rank + 0.5), rank * GOLDEN_ANGLE)
    return round(shift.real, 2), round(shift.imag, 2)


def _calls(lane: Lane, view: View, basemap: Basemap) -> list[dict[str, Any]]:
    """Emergencies that nobody has reached. `sent` is where the ambulance set off from."""
    origins = {
        event.request: basemap.xy(complex(event.x, event.y))
        for event in lane.last.values()
        if event.kind in (Kind.TURNOUT, Kind.TO_SCENE)
    }
    states = dict.fromkeys(origins, "sent") | {call.number: "waiting" for call in view.waiting}
    numbers = sorted(lane.tally.unreached, key=lambda n: (n in origins, n))[-MOST_CALLS_DRAWN:]
    return [
        {
            "number": number,
            "name": lane.journal.name(number),
            "at": basemap.xy((call := lane.tally.unreached[number]).place),
            "priority": call.priority,
            "minutes": int(view.time_min - call.time_min),
            "state": states.get(number, "handled"),
            "sent": origins.get(number),
        }
        for number in numbers
    ]
