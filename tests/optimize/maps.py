import numpy as np

from emsactors.optimize import Problem


def city(model, zones, stations, seed=0, **fields):
    """Zones scattered over 30 by 24 km, some of them stations, driven at 45 km/h."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 30, zones) + 1j * rng.uniform(0, 24, zones)
    weights = rng.lognormal(0, 0.7, zones)
    defaults = {"weights": weights, "d2": weights / 4, "r1_min": 9, "r2_min": 16}
    return Problem(model, abs(places[:stations, None] - places) * 60 / 45, **defaults | fields)
