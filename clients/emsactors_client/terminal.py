"""A run's frames, drawn on a terminal. Users' text is never read as markup."""

from collections import Counter
from collections.abc import Iterable

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from emsactors.domain.event import AVAILABLE, BUSY, Kind
from emsactors.domain.periods import DAY_MIN, WEEKDAYS
from emsactors_client.v1 import simulator_pb2 as pb

# Symbols as well as colours, for terminals and eyes without them.
MARKS = {
    "zone": (".", "dim"),
    "station": ("+", "blue"),
    "hospital": ("H", "magenta"),
    "closed": ("h", "dim"),
    "call": ("*", "yellow"),
    "available": ("A", "bold green"),
    "busy": ("B", "bold red"),
    "away": ("-", "dim"),
    "waiting": ("!", "bold reverse red"),
}
LIST_WIDTH = 44


def show(name: str, layout: pb.Layout, frames: Iterable[pb.WatchResponse]) -> None:
    """Redraws in place on a terminal, and else prints a line for each frame."""
    console = Console(highlight=False)
    if not console.is_terminal:
        for frame in frames:
            print(f"{_clock(frame.status, frame.snapshot)}  {_counts(frame.snapshot)}", flush=True)
        return
    with Live(console=console, auto_refresh=False, vertical_overflow="crop") as live:
        for frame in frames:
            live.update(picture(name, layout, frame, *console.size), refresh=True)


def picture(
    name: str, layout: pb.Layout, frame: pb.WatchResponse, width: int, height: int
) -> RenderableType:
    snapshot, rows = frame.snapshot, max(height - 6, 4)
    body = Table.grid(padding=(0, 1))
    chart = _map(layout, snapshot, max(width - LIST_WIDTH - 3, 10), rows)
    body.add_row(Panel(chart, padding=0, expand=False), _lists(layout, snapshot, rows + 2))
    legend = [Text.assemble(mark, f" {word}") for word, mark in MARKS.items() if word != "zone"]
    return Group(
        _line(f"{name}  {_clock(frame.status, snapshot)}", "bold"),
        _line(_counts(snapshot)),
        body,
        Text("  ").join(legend),
    )


def _line(text: str, style: str = "") -> Text:
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return Text(plain, style, no_wrap=True, overflow="ellipsis")


def _clock(status: pb.Status, snapshot: pb.Snapshot) -> str:
    day, minute = divmod(int(snapshot.time_min), DAY_MIN)
    phase = "waiting for a decision" if status.pending_decision else pb.Phase.Name(status.phase)
    speed = f" at {status.minutes_per_second:g} min/s" if status.minutes_per_second else ""
    when = f"day {day + 1}, {WEEKDAYS[day % 7].title()} {minute // 60:02}:{minute % 60:02}"
    return f"{when}  {phase.lower()}{speed}"


def _activity(ambulance: pb.Ambulance) -> str:
    state = int(ambulance.state)
    return "available" if state in AVAILABLE else "busy" if state in BUSY else "away"


def _counts(snapshot: pb.Snapshot) -> str:
    fleet = Counter(map(_activity, snapshot.ambulances))
    return (
        f"{fleet['available']} available, {fleet['busy']} busy, {fleet['away']} away; "
        f"{len(snapshot.requests)} open requests, {len(snapshot.waiting)} waiting"
    )


def _map(layout: pb.Layout, snapshot: pb.Snapshot, width: int, height: int) -> Text:
    """To scale, a character being twice as tall as wide. What lies beyond is at the edge."""
    places = [p for p in (*layout.zones, *layout.stations, *layout.hospitals) if p.x == p.x]
    xs, ys = [place.x for place in places] or [0.0], [place.y for place in places] or [0.0]
    west, north, wide_km, tall_km = min(xs), max(ys), max(xs) - min(xs), max(ys) - min(ys)
    km = max(wide_km / (width - 1), tall_km / (2 * (height - 1))) or 1.0
    width, height = round(wide_km / km) + 1, round(tall_km / km / 2) + 1
    cells = [[(" ", "")] * width for _ in range(height)]
    closed, waiting = set(snapshot.closed_hospitals), set(snapshot.waiting)
    marked: list[tuple[str, pb.Place | pb.Call | pb.Ambulance]] = [
        *(("zone", place) for place in layout.zones),
        *(("station", place) for place in layout.stations),
        *(("closed" if n in closed else "hospital", h) for n, h in enumerate(layout.hospitals)),
        *(("call", call) for call in snapshot.requests),
        *((_activity(a), a) for a in snapshot.ambulances if a.state != pb.OFF_DUTY),
        *(("waiting", call) for call in snapshot.requests if call.number in waiting),
    ]
    for mark, thing in marked:
        if thing.x == thing.x:  # a place may have no coordinates
            row = min(max(round((north - thing.y) / km / 2), 0), height - 1)
            cells[row][min(max(round((thing.x - west) / km), 0), width - 1)] = MARKS[mark]
    return Text("\n").join(Text.assemble(*row) for row in cells)


def _lists(layout: pb.Layout, snapshot: pb.Snapshot, rows: int) -> Text:
    calls = {call.number: call for call in snapshot.requests}
    lines = []
    for call in (calls[number] for number in snapshot.waiting[: rows // 3]):
        waited = f"waiting {snapshot.time_min - call.time_min:.0f} min"
        lines.append(_line(f"{call.id:<10.10} priority {call.priority}, {waited}", "red"))
    for ambulance in sorted(snapshot.ambulances, key=lambda one: _activity(one) == "away"):
        station = layout.stations[ambulance.station].id if ambulance.station >= 0 else ""
        state = Kind(ambulance.state).name.lower().replace("_", " ")
        text = f"{ambulance.id:<10.10} {state:<16} {ambulance.request or station:.16}"
        lines.append(_line(text, MARKS[_activity(ambulance)][1].removeprefix("bold ")))
    if len(lines) > rows:
        lines[rows - 1 :] = [_line(f"and {len(lines) - rows + 1} more", "dim")]
    return Text("\n").join(lines)
