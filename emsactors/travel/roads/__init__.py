"""Travel on a road network."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from emsactors.domain.arrays import Floats, Ints, Point, Points
from emsactors.domain.roads import RoadNetwork
from emsactors.travel.protocol import Places, Route
from emsactors.travel.roads.graph import RoadGraph
from emsactors.travel.roads.route import Leg, OffRoadRoute, OnEdge, OnLeg, RoadRoute
from emsactors.travel.roads.search import Search

_CACHED_PLACES = 1 << 15
# Up to here, plain Python is quicker than setting up arrays.
_FEW_PLACES = 50
_FEW_TRIPS = 400
# Larger tables are filled in slices, to bound the memory that they need on the way.
_SLICE_CELLS = 1 << 21


class Roads:
    """A trip goes straight to the nearest access node, by the quickest roads, and straight on.

    `nodes` are the network's nodes on the km plane. The two speeds are for the straight legs.
    An edge with no siren time of its own is `siren_factor` times as fast with the siren.
    `cache_bytes` bounds the shortest-path trees that are kept, with the siren and without each.
    """

    straight = False

    def __init__(
        self,
        network: RoadNetwork,
        nodes: Points,
        speed_kmh: float,
        siren_speed_kmh: float,
        siren_factor: float,
        cache_bytes: int = 224 << 20,
    ) -> None:
        self._arguments = network, nodes, speed_kmh, siren_speed_kmh, siren_factor, cache_bytes
        self._graph = graph = RoadGraph(network, nodes)
        siren_min = network.minutes / siren_factor
        if network.minutes_siren is not None:
            siren_min = np.where(np.isnan(network.minutes_siren), siren_min, network.minutes_siren)
        # Both pairs are indexed by `siren`.
        self._searches = [Search(graph, m, cache_bytes) for m in (network.minutes, siren_min)]
        self._min_per_km = 60 / speed_kmh, 60 / siren_speed_kmh
        self._access = KDTree(_as_pairs(nodes[graph.access]))
        self._leg = lru_cache(_CACHED_PLACES)(self._snap)

    def __reduce__(self) -> tuple[Any, ...]:
        return Roads, self._arguments

    def off_road_km(self, points: Places) -> Floats:
        """How far each place is from where it joins the connected network."""
        return self._snap_many(np.asarray(points, dtype=np.complex128))[1]

    def table(self, origins: Places, destinations: Places, siren: bool) -> Floats:
        search, shape = self._searches[siren], (len(origins), len(destinations))
        if 0 in shape:
            return np.empty(shape)
        if shape[0] * shape[1] <= _FEW_TRIPS:
            starts = _as_list(origins)
            return np.array([self._column(starts, end, siren) for end in _as_list(destinations)]).T
        first_nodes, first_min = self._legs(origins, siren, self._first_leg)
        last_nodes, last_min = self._legs(destinations, siren, self._leg)
        minutes, step = np.empty(shape), max(1, _SLICE_CELLS // shape[0])
        for part in (slice(start, start + step) for start in range(0, shape[1], step)):
            minutes[:, part] = search.table(np.array(first_nodes), np.array(last_nodes[part]))
        minutes += first_min[:, None]
        minutes += last_min
        self._keep_off_road(minutes, _as_list(origins), _as_list(destinations), siren)
        return minutes

    def minutes_to(self, origins: Places, destination: Point, siren: bool) -> Floats:
        if len(origins) > _FEW_TRIPS:
            return self.table(origins, [destination], siren)[:, 0]
        return np.array(self._column(_as_list(origins), complex(destination), siren))

    def _column(self, origins: list[Point], destination: Point, siren: bool) -> list[float]:
        between, (end, last_min, _) = self._searches[siren].minutes, self._leg(destination, siren)
        column = []
        for origin in origins:
            at_rest = type(origin) is complex and origin != destination
            if at_rest or (minutes := self._off_road_min(origin, destination, siren)) is None:
                start, first_min, _ = (self._leg if at_rest else self._first_leg)(origin, siren)
                minutes = first_min + between(start, end) + last_min
            column.append(minutes)
        return column

    def route(self, origin: Point, destination: Point, siren: bool) -> Route:
        destination = complex(destination)
        if (minutes := self._off_road_min(origin, destination, siren)) is not None:
            return OffRoadRoute(origin, destination, minutes)
        first, last = self._first_leg(origin, siren), self._leg(destination, siren)
        return RoadRoute(self._searches[siren], origin, destination, first, last)

    def _keep_off_road(
        self, minutes: Floats, origins: list[Point], destinations: list[Point], siren: bool
    ) -> None:
        """Correct the trips in a table that have no need of the network."""
        columns: dict[Point, list[int]] = {}
        for column, destination in enumerate(destinations):
            columns.setdefault(destination, []).append(column)
        for row, origin in enumerate(origins):
            for place in (origin, origin.place) if type(origin) is OnLeg else (origin,):
                for column in columns.get(place, ()):
                    minutes[row, column] = self._off_road_min(origin, place, siren)

    def _off_road_min(self, origin: Point, destination: Point, siren: bool) -> float | None:
        if origin == destination:
            return 0.0
        if type(origin) is OnLeg and origin.place == destination:
            return self._leg_min(abs(destination - origin), siren)
        return None

    def _first_leg(self, origin: Point, siren: bool) -> Leg:
        graph = self._graph
        if isinstance(origin, OnEdge):
            search, edge, left = self._searches[siren], origin.edge, origin.share_left
            minutes = left * (search.after.item(edge) - search.before.item(edge))
            km = left * (graph.km_after.item(edge) - graph.km_before.item(edge))
            return Leg(graph.head.item(edge), minutes, km)
        if isinstance(origin, OnLeg):
            km = abs(graph.nodes.item(origin.node) - origin)
            return Leg(origin.node, self._leg_min(km, siren), km)
        return self._leg(origin, siren)

    def _legs(
        self, places: Places, siren: bool, leg_of: Callable[[Point, bool], Leg]
    ) -> tuple[list[int], Floats]:
        if isinstance(places, np.ndarray) and len(places) > _FEW_PLACES:
            nodes, km = self._snap_many(places)
            return nodes.tolist(), km * self._min_per_km[siren]
        legs = [leg_of(place, siren) for place in _as_list(places)]
        return [leg[0] for leg in legs], np.array([leg[1] for leg in legs])

    def _leg_min(self, km: float, siren: bool) -> float:
        return km * self._min_per_km[siren]

    def _snap(self, place: Point, siren: bool) -> Leg:
        km, nearest = self._access.query((place.real, place.imag))
        return Leg(
            self._graph.access.item(int(nearest)), self._leg_min(float(km), siren), float(km)
        )

    def _snap_many(self, places: Points) -> tuple[Ints, Floats]:
        km, nearest = self._access.query(_as_pairs(places))
        return self._graph.access[np.asarray(nearest)], np.asarray(km, dtype=np.float64)


def _as_pairs(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])


def _as_list(places: Places) -> list[Point]:
    return places.tolist() if isinstance(places, np.ndarray) else list(places)
