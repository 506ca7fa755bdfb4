"""What a policy answers. Ambulances, stations and hospitals are given by row number."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Dispatch:
    ambulance: int


@dataclass(frozen=True, slots=True)
class Relocation:
    moves: Mapping[int, int] = field(default_factory=dict)
    """The new station of each ambulance to move."""
    gain: float = float("nan")
    """What the moves add to the policy's own objective, for the record."""


@dataclass(frozen=True, slots=True)
class Destination:
    hospital: int


@dataclass(frozen=True, slots=True)
class Routes:
    transfers: Sequence[Sequence[int]]
    """For each shift offered, the transfers that it carries, in order."""
