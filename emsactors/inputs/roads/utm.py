"""Degrees from UTM, the projection that OSMnx chooses unless it is told another."""

import re

import numpy as np

from emsactors.domain.arrays import Floats

# WGS 84's third flattening, and its rectifying radius times UTM's scale.
_N = 1 / (2 * 298.257223563 - 1)
_RADIUS_M = 0.9996 * 6_378_137 / (1 + _N) * (1 + _N**2 / 4)
_TO_SPHERE = (_N / 2 - 2 * _N**2 / 3 + 37 * _N**3 / 96, _N**2 / 48 + _N**3 / 15, 17 * _N**3 / 480)
_TO_LATITUDE = (2 * _N - 2 * _N**2 / 3 - 2 * _N**3, 7 * _N**2 / 3 - 8 * _N**3 / 5, 56 * _N**3 / 15)


def utm_zone(crs: str) -> int | None:
    """The zone that `crs` names, negative in the south."""
    crs = crs.lower().strip()
    if code := re.fullmatch(r"(?:\+init=)?epsg:32([67])(0[1-9]|[1-5]\d|60)", crs):
        return int(code[2]) * (1 if code[1] == "6" else -1)
    zone = re.search(r"zone\W+(\d\d?)(s?)", crs)
    if zone and "utm" in crs and re.search(r"wgs.?84", crs):
        return int(zone[1]) * (-1 if zone[2] or re.search(r"\+south|south': true", crs) else 1)
    return None


def to_degrees(x_m: Floats, y_m: Floats, zone: int) -> tuple[Floats, Floats]:
    """Longitude and latitude by Krüger's series, which is good to a millimetre in the zone."""
    grid = (y_m - (10_000_000 if zone < 0 else 0) + 1j * (x_m - 500_000)) / _RADIUS_M
    sphere = grid - sum(term * np.sin(2 * k * grid) for k, term in enumerate(_TO_SPHERE, 1))
    conformal = np.arcsin(np.sin(sphere.real) / np.cosh(sphere.imag))
    lat = conformal + sum(t * np.sin(2 * k * conformal) for k, t in enumerate(_TO_LATITUDE, 1))
    lon = 6 * abs(zone) - 183 + np.degrees(np.arctan2(np.sinh(sphere.imag), np.cos(sphere.real)))
    return (lon + 180) % 360 - 180, np.degrees(lat)
