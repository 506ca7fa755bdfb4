"""One trip by road: to the network, along it, and from it to the place."""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emsactors.domain.arrays import Floats, Point
from emsactors.travel.road_search import Search


class OnEdge(complex):
    """A vehicle's position on an edge, whose end it must reach before it can turn."""

    __slots__ = ("edge", "share_left")
    edge: int
    share_left: float


class OnLeg(complex):
    """A vehicle's position between a place and its node, free to head for either."""

    __slots__ = ("node", "place")
    node: int
    place: Point


class Leg(NamedTuple):
    """The way between one end of a trip and the network's node for it."""

    node: int
    minutes: float
    km: float


def on_edge(point: Point, edge: int, share_left: float) -> OnEdge:
    position = OnEdge(point)
    position.edge, position.share_left = edge, share_left
    return position


def on_leg(point: Point, node: int, place: Point) -> OnLeg:
    position = OnLeg(point)
    position.node, position.place = node, place
    return position


class RoadRoute:
    """Its path is traced only when a distance or a position is asked for."""

    def __init__(
        self, search: Search, origin: Point, destination: Point, first: Leg, last: Leg
    ) -> None:
        self._search = search
        self._origin, self._destination = origin, destination
        self._first, self._last = first, last
        self._road_min = search.column([first.node], last.node)[0]
        self.minutes = first.minutes + self._road_min + last.minutes

    @cached_property
    def km(self) -> float:
        return self._first.km + self._progress[2].item(-1) + self._last.km

    def position(self, share: float) -> Point:
        if share >= 1:
            return self._destination
        return self._origin if share <= 0 else self._locate(share)[0]

    def km_by(self, share: float) -> float:
        if share >= 1:
            return self.km
        return 0.0 if share <= 0 else self._locate(share)[1]

    @cached_property
    def _progress(self) -> tuple[list[tuple[int, int]], Floats, Floats]:
        """The stretches, and the minutes and km on the network before and after each."""
        search, graph = self._search, self._search.graph
        stretches = search.path(self._first.node, self._last.node)
        first = np.array([0, *(stretch[0] for stretch in stretches)])
        last = np.array([0, *(stretch[1] for stretch in stretches)])
        minutes = search.after[last] - search.before[first]
        km = graph.km_after[last] - graph.km_before[first]
        minutes[0] = km[0] = 0
        return stretches, minutes.cumsum(), km.cumsum()

    def _locate(self, share: float) -> tuple[Point, float]:
        first, last = self._first, self._last
        on_road_min = share * self.minutes - first.minutes
        if on_road_min <= 0:
            return self._on_first_leg(share * self.minutes / first.minutes if first.minutes else 0)
        if on_road_min <= self._road_min or not last.minutes:
            return self._on_road(min(on_road_min, self._road_min))
        part = min((on_road_min - self._road_min) / last.minutes, 1)
        start = self._search.graph.nodes.item(last.node)
        point = start + part * (self._destination - start)
        return on_leg(point, last.node, self._destination), self.km - (1 - part) * last.km

    def _on_first_leg(self, part: float) -> tuple[Point, float]:
        origin, leg = self._origin, self._first
        point = origin + part * (self._search.graph.nodes.item(leg.node) - origin)
        if isinstance(origin, OnEdge):
            return on_edge(point, origin.edge, (1 - part) * origin.share_left), part * leg.km
        place = origin.place if isinstance(origin, OnLeg) else origin
        return on_leg(point, leg.node, place), part * leg.km

    def _on_road(self, minutes: float) -> tuple[Point, float]:
        search, graph = self._search, self._search.graph
        stretches, minutes_by, km_by = self._progress
        if not stretches:
            return self._on_first_leg(1)
        index = max(int(minutes_by.searchsorted(minutes)) - 1, 0)
        first, last = stretches[index]
        on_link_min = minutes - minutes_by.item(index) + search.before.item(first)
        edge = bisect_left(search.after, on_link_min, first, last)
        start_min, end_min = search.before.item(edge), search.after.item(edge)
        part = (
            min((on_link_min - start_min) / (end_min - start_min), 1) if end_min > start_min else 1
        )
        tail, head = (
            graph.nodes.item(graph.tail.item(edge)),
            graph.nodes.item(graph.head.item(edge)),
        )
        start_km, end_km = graph.km_before.item(edge), graph.km_after.item(edge)
        km = km_by.item(index) + start_km + part * (end_km - start_km) - graph.km_before.item(first)
        return on_edge(tail + part * (head - tail), edge, 1 - part), self._first.km + km


class OffRoadRoute(NamedTuple):
    """A trip that never reaches the network: the rest of a leg, or no way at all."""

    origin: Point
    destination: Point
    minutes: float

    @property
    def km(self) -> float:
        return abs(self.destination - self.origin)

    def position(self, share: float) -> Point:
        origin = self.origin
        if share >= 1:
            return self.destination
        if share <= 0 or not isinstance(origin, OnLeg):
            return origin
        return on_leg(origin + share * (self.destination - origin), origin.node, origin.place)

    def km_by(self, share: float) -> float:
        return self.km * min(max(share, 0), 1)
