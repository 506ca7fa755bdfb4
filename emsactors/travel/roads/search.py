"""Quickest ways between nodes, from shortest-path trees over the junctions."""

from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from emsactors.domain.arrays import Floats, Ints
from emsactors.travel.roads.graph import NO_EDGE, RoadGraph
from emsactors.travel.roads.trees import Trees

_CACHED_NODES = 1 << 14
_CACHED_TIMES = 1 << 17
_CACHED_PATHS = 1 << 13


class Gate(NamedTuple):
    """A way between a node and a junction at one end of its link."""

    junction: int
    minutes: float
    edge: int
    """The edge that touches the node, or NO_EDGE if the node is the junction."""
    link: int


class Path(NamedTuple):
    """A way through the network, as runs of edges that each lie on one link."""

    first_edges: Ints
    last_edges: Ints
    minutes_by: Floats
    """The time from the start of the path to the end of each run."""
    km_by: Floats


class Search:
    """The roads at one set of edge times: with the siren, or without."""

    def __init__(self, graph: RoadGraph, minutes: Floats, cache_bytes: int) -> None:
        self._arguments = graph, minutes, cache_bytes
        self.graph = graph
        self.before, self.after = graph.along_links(minutes)
        self._link_min = self.after[graph.last_edge]
        links = self._quickest_links()
        ends = graph.link_tail[links], graph.link_head[links]
        shape = graph.junction_count, graph.junction_count
        # csgraph takes a stored zero for an edge of no length, and wants 32-bit indices.
        tails, heads = (end.astype(np.int32) for end in ends)
        times = self._link_min[links]
        self._towards = Trees(csr_array((times, (heads, tails)), shape), cache_bytes * 7 // 8)
        self._away = Trees(csr_array((times, (tails, heads)), shape), cache_bytes // 8)
        pairs = graph.link_tail[links] * graph.junction_count + graph.link_head[links]
        self._link_between = dict(zip(pairs.tolist(), links.tolist(), strict=True))
        self.minutes = lru_cache(_CACHED_TIMES)(self._minutes)
        self.path = lru_cache(_CACHED_PATHS)(self._path)
        self._exits = lru_cache(_CACHED_NODES)(lambda node: self._gates(node, leaving=True))
        self._entries = lru_cache(_CACHED_NODES)(lambda node: self._gates(node, leaving=False))

    def __reduce__(self) -> tuple[Any, ...]:
        return Search, self._arguments

    def _minutes(self, origin: int, destination: int) -> float:
        return 0.0 if origin == destination else self._best(origin, destination)[0]

    def _path(self, origin: int, destination: int) -> Path:
        """The path between two different nodes."""
        graph = self.graph
        _, way_out, way_in, direct = self._best(origin, destination)
        links = [] if way_out.edge == NO_EDGE else [way_out.link]
        if not direct:
            here, goal, count = way_out.junction, way_in.junction, graph.junction_count
            onward, link_between = self._towards[goal][1].data, self._link_between
            while here != goal:
                links.append(link_between[here * count + (here := onward[here])])
            if way_in.edge != NO_EDGE:
                links.append(way_in.link)
        driven = np.array(links)
        first, last = graph.first_edge[driven], graph.last_edge[driven]
        if way_out.edge != NO_EDGE:
            first[0] = way_out.edge
        if way_in.edge != NO_EDGE:
            last[-1] = way_in.edge
        minutes = self.after[last] - self.before[first]
        km = graph.km_after[last] - graph.km_before[first]
        return Path(first, last, minutes.cumsum(), km.cumsum())

    def table(self, origins: Ints, destinations: Ints) -> Floats:
        """Minutes between many nodes: what `minutes` gives, in arrays."""
        out_junction, out_min, out_edge = self._gate_arrays(origins, leaving=True)
        in_junction, in_min, in_edge = self._gate_arrays(destinations, leaving=False)
        starts, rows = np.unique(out_junction, return_inverse=True)
        ends, columns = np.unique(in_junction, return_inverse=True)
        between = self._between(starts, ends)
        by_end = np.minimum(*(between[rows[:, k]] + out_min[:, k, None] for k in (0, 1)))
        entering = (by_end.take(columns[:, k], axis=1) + in_min[:, k] for k in (0, 1))
        minutes: Floats = np.minimum(*entering)
        link = self.graph.link
        for first in out_edge.T:
            for last in in_edge.T:
                near = np.flatnonzero((first != NO_EDGE) & np.isin(link[first], link[last]))
                i, j = np.nonzero(link[first[near], None] == link[last])
                ahead = first[near[i]] <= last[j]
                i, j = near[i[ahead]], j[ahead]
                direct = self.after[last[j]] - self.before[first[i]]
                minutes[i, j] = np.minimum(minutes[i, j], direct)
        minutes[origins[:, None] == destinations] = 0
        return minutes

    def _between(self, starts: Ints, ends: Ints) -> Floats:
        # Trees towards a place serve every later call there, so they are worth several others.
        new_away = sum(start not in self._away for start in starts.tolist())
        new_towards = sum(end not in self._towards for end in ends.tolist())
        if 4 * new_away < new_towards:
            return np.array([self._away[start][0][ends] for start in starts.tolist()])
        return np.array([self._towards[end][0][starts] for end in ends.tolist()]).T.copy()

    def _best(self, origin: int, destination: int) -> tuple[float, Gate, Gate, bool]:
        """The least minutes, the gates taken, and whether the trip stays on one link."""
        least, exits = inf, self._exits(origin)
        for way_in in self._entries(destination):
            goal, in_min, in_edge, in_link = way_in
            to_goal = self._towards[goal][0].item
            for way_out in exits:
                start, out_min, out_edge, out_link = way_out
                direct = out_link == in_link and NO_EDGE < out_edge <= in_edge
                between = -self._link_min.item(in_link) if direct else to_goal(start)
                if (minutes := out_min + between + in_min) < least:
                    least, best = minutes, (minutes, way_out, way_in, direct)
        return best

    def _gates(self, node: int, leaving: bool) -> list[Gate]:
        graph = self.graph
        edges = dict.fromkeys((graph.edges_out if leaving else graph.edges_in)[node].tolist())
        if NO_EDGE in edges:
            return [Gate(graph.junction.item(node), 0.0, NO_EDGE, NO_EDGE)]
        gates = []
        for edge in edges:
            link = graph.link.item(edge)
            if leaving:
                minutes = self._link_min.item(link) - self.before.item(edge)
                gates.append(Gate(graph.link_head.item(link), minutes, edge, link))
            else:
                gates.append(Gate(graph.link_tail.item(link), self.after.item(edge), edge, link))
        return gates

    def _gate_arrays(self, nodes: Ints, leaving: bool) -> tuple[Ints, Floats, Ints]:
        graph = self.graph
        edges = (graph.edges_out if leaving else graph.edges_in)[nodes]
        links, at_junction = graph.link[edges], edges == NO_EDGE
        junctions = (graph.link_head if leaving else graph.link_tail)[links]
        minutes = self._link_min[links] - self.before[edges] if leaving else self.after[edges]
        junctions = np.where(at_junction, graph.junction[nodes, None], junctions)
        return junctions, np.where(at_junction, 0.0, minutes), edges

    def _quickest_links(self) -> Ints:
        """One link for each pair of junctions: a sparse matrix would add parallel ones up."""
        pair = self.graph.link_tail * self.graph.junction_count + self.graph.link_head
        order = np.lexsort((self._link_min, pair))
        return order[np.unique(pair[order], return_index=True)[1]]
