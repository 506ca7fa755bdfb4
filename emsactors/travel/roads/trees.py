"""A bounded cache of shortest-path trees."""

from collections import OrderedDict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from emsactors.domain.arrays import Floats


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
            minutes, nearer = dijkstra(self._links, indices=[root], return_predecessors=True)
            tree = minutes[0], nearer[0].astype(self._index_type)
            if len(self._trees) >= self._most:
                self._trees.popitem(last=False)
        self._trees[root] = tree
        return tree
