"""A road network: nodes on the ground and the directed edges between them."""

from typing import Self

import numpy as np
from pydantic import model_validator

from emsactors.domain.arrays import FloatColumn, IntColumn
from emsactors.domain.base import Columns


class RoadNetwork(Columns):
    """Nodes are known by their place in the arrays. A two-way street is two edges."""

    geographic: bool
    east: FloatColumn
    """Each node's longitude in degrees if `geographic`, or else its x in km."""
    north: FloatColumn
    """Each node's latitude in degrees if `geographic`, or else its y in km."""
    access: IntColumn
    """1 where a trip may join or leave the network, and 0 where not, as on a motorway."""
    tail: IntColumn
    """The node at which each edge starts."""
    head: IntColumn
    """The node at which each edge ends."""
    km: FloatColumn
    minutes: FloatColumn
    minutes_siren: FloatColumn | None = None
    """NaN for an edge that has no siren time of its own."""

    @model_validator(mode="after")
    def _check_nodes(self) -> Self:
        self._check_lengths("east", "north", "access")
        if not (np.isfinite(self.east).all() and np.isfinite(self.north).all()):
            raise ValueError("every node needs finite coordinates")
        if self.geographic and (abs(self.east).max() > 180 or abs(self.north).max() > 90):
            raise ValueError("east must lie within ±180 degrees and north within ±90")
        if not np.isin(self.access, (0, 1)).all() or not self.access.any():
            raise ValueError("access must be 0 or 1 for each node, and 1 for at least one")
        return self

    @model_validator(mode="after")
    def _check_edges(self) -> Self:
        self._check_lengths("tail", "head", "km", "minutes")
        for name in ("tail", "head"):
            ends = getattr(self, name)
            if ends.min() < 0 or ends.max() >= len(self.east):
                raise ValueError(f"{name} must hold node numbers from 0 to {len(self.east) - 1}")
        for name in ("km", "minutes"):
            amounts = getattr(self, name)
            if not np.isfinite(amounts).all() or (amounts < 0).any():
                raise ValueError(f"{name} must be finite and not negative")
        if self.minutes_siren is not None:
            self._check_lengths("tail", "minutes_siren")
            if np.isinf(self.minutes_siren).any() or (self.minutes_siren < 0).any():
                raise ValueError("minutes_siren must be finite and not negative")
        return self

    def _check_lengths(self, *names: str) -> None:
        first, *others = (getattr(self, name).shape for name in names)
        if len(first) != 1 or first == (0,) or any(shape != first for shape in others):
            raise ValueError(f"{', '.join(names)} must be flat lists of one length, not empty")
