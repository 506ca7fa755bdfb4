"""Quickest ways between nodes, from shortest-path trees over the junctions."""

from collections import OrderedDict
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from emsactors.domain.arrays import Floats, Ints
from emsactors.travel.road_graph import NO_EDGE, RoadGraph

_CACHED_NODES = 1 << 14

# The first and last edge of a run along one link.
Stretch = tuple[int, int]


class Gate(NamedTuple):
    """A way between a node and a junction at one end of its link."""

    junction: int
    minutes: float
    edge: int
    """The edge that touches the node, or NO_EDGE if the node is the junction."""
    link: int


class Trees:
    """Shortest-path trees by their root. The least recently used go when memory is spent."""

    def __init__(self, links: csr_array, most_bytes: int) -> None:
        self._links = links
        count = links.shape[0]
        self._index_type = np.dtype(np.int16 if count < 1 << 15 else np.int32)
        self._most = max(2, most_bytes // (count * (8 + self._index_type.itemsize)))
        self._trees: OrderedDict[int, tuple[Floats, NDArray[Any]]] = OrderedDict()

    def __contains__(self, root: int) -> bool:
        return root in self._trees

    def __getitem__(self, root: int) -> tuple[Floats, NDArray[Any]]:
        """Each junction's minutes, and its neighbour on the side of the root."""
        tree = self._trees.pop(root, None)
        if tree is None:
            minutes, nearer = dijkstra(self._links, indices=root, return_predecessors=True)
            tree = minutes, nearer.astype(self._index_type)
            if len(self._trees) >= self._most:
                self._trees.popitem(last=False)
        self._trees[root] = tree
        return tree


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
        stretches = zip(
            graph.first_edge[links].tolist(), graph.last_edge[links].tolist(), strict=True
        )
        pairs = zip(tails.tolist(), heads.tolist(), strict=True)
        self._stretch: dict[tuple[int, int], Stretch] = dict(zip(pairs, stretches, strict=True))
        self._exits = lru_cache(_CACHED_NODES)(lambda node: self._gates(node, leaving=True))
        self._entries = lru_cache(_CACHED_NODES)(lambda node: self._gates(node, leaving=False))

    def __reduce__(self) -> tuple[Any, ...]:
        return Search, self._arguments

    def column(self, origins: list[int], destination: int) -> list[float]:
        """Minutes from a few nodes to one."""
        entries = self._entry_trees(destination)
        return [
            0.0 if origin == destination else self._best(origin, entries)[0] for origin in origins
        ]

    def path(self, origin: int, destination: int) -> list[Stretch]:
        if origin == destination:
            return []
        _, way_out, way_in, direct = self._best(origin, self._entry_trees(destination))
        if direct:
            return [(way_out.edge, way_in.edge)]
        stretches = []
        if way_out.edge != NO_EDGE:
            stretches.append((way_out.edge, self.graph.last_edge.item(way_out.link)))
        here, goal = way_out.junction, way_in.junction
        onward = self._towards[goal][1].item
        while here != goal:
            there = onward(here)
            stretches.append(self._stretch[here, there])
            here = there
        if way_in.edge != NO_EDGE:
            stretches.append((self.graph.first_edge.item(way_in.link), way_in.edge))
        return stretches

    def table(self, origins: Ints, destinations: Ints) -> Floats:
        """Minutes between many nodes: what `column` gives, in arrays."""
        out_junction, out_min, out_edge = self._gate_arrays(origins, leaving=True)
        in_junction, in_min, in_edge = self._gate_arrays(destinations, leaving=False)
        starts, rows = np.unique(out_junction, return_inverse=True)
        ends, columns = np.unique(in_junction, return_inverse=True)
        between = self._between(starts, ends)
        by_end = np.minimum(*(between[rows[:, k]] + out_min[:, k, None] for k in (0, 1)))
        minutes: Floats = np.minimum(*(by_end[:, columns[:, k]] + in_min[:, k] for k in (0, 1)))
        link = self.graph.link
        for first in out_edge.T:
            for last in in_edge.T:
                i, j = np.nonzero(link[first, None] == link[last])
                ahead = (first[i] != NO_EDGE) & (first[i] <= last[j])
                i, j = i[ahead], j[ahead]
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

    def _entry_trees(self, node: int) -> list[tuple[Gate, Floats]]:
        return [(gate, self._towards[gate.junction][0]) for gate in self._entries(node)]

    def _best(
        self, origin: int, entries: list[tuple[Gate, Floats]]
    ) -> tuple[float, Gate, Gate, bool]:
        """The least minutes, the gates taken, and whether the trip stays on one link."""
        least = inf
        for way_out in self._exits(origin):
            junction, out_min, edge, link = way_out
            for way_in, tree in entries:
                minutes = out_min + tree.item(junction) + way_in[1]
                if link == way_in[3] and NO_EDGE < edge <= way_in[2]:
                    direct = out_min + way_in[1] - self._link_min.item(link)
                    if direct < least:
                        least, best = direct, (direct, way_out, way_in, True)
                if minutes < least:
                    least, best = minutes, (minutes, way_out, way_in, False)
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
