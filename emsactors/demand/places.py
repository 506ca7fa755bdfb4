"""Where drawn requests arise."""

import numpy as np
from numpy.random import Generator

from emsactors.demand.streams import pick
from emsactors.domain.arrays import Floats, Ints, Points
from emsactors.domain.geography import Geography
from emsactors.domain.periods import periods_at


def draw_places(
    rng: Generator, geography: Geography, times_min: Floats, spread_km: float
) -> tuple[Ints, Points]:
    """For each time, a zone by the weights of that period, and a point in it."""
    which, radius, angle = rng.random((len(times_min), 3)).T
    periods = periods_at(times_min, len(geography.period_weights))
    zones = np.zeros(len(times_min), np.int64)
    for period in np.unique(periods):
        weights = geography.period_weights[period]
        zones[periods == period] = pick(which[periods == period], weights)
    return zones, geography.zones[zones] + spread_km * np.sqrt(radius) * np.exp(2j * np.pi * angle)
