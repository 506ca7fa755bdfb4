"""Degrees to km on a plane, and back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emsactors.domain.arrays import Floats, Points

EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True)
class Projection:
    """Azimuthal equidistant about a centre: within 300 km of it, distances err under 0.04%.

    Without a centre, coordinates are km already.
    """

    centre: tuple[float, float] | None = None  # longitude, latitude

    def to_plane(self, east: ArrayLike, north: ArrayLike) -> Points:
        if self.centre is None:
            return np.asarray(np.add(east, np.multiply(north, 1j)))
        lon0, lat0 = np.radians(self.centre)
        lon, lat = np.radians(east) - lon0, np.radians(north)
        towards = np.cos(lat) * np.sin(lon) + 1j * (
            np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(lon)
        )
        upright = np.sin(lat0) * np.sin(lat) + np.cos(lat0) * np.cos(lat) * np.cos(lon)
        angle = np.arctan2(np.abs(towards), upright)
        return np.asarray(EARTH_RADIUS_KM * angle * np.exp(1j * np.angle(towards)))

    def from_plane(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """East and north, in the scenario's own coordinates."""
        plane = np.asarray(points, dtype=complex)
        if self.centre is None:
            return plane.real, plane.imag
        lon0, lat0 = np.radians(self.centre)
        angle, bearing = np.abs(plane) / EARTH_RADIUS_KM, np.angle(plane)
        east, north = np.sin(angle) * np.cos(bearing), np.sin(angle) * np.sin(bearing)
        lat = np.arcsin(np.cos(angle) * np.sin(lat0) + north * np.cos(lat0))
        lon = lon0 + np.arctan2(east, np.cos(angle) * np.cos(lat0) - north * np.sin(lat0))
        return (np.degrees(lon) + 180) % 360 - 180, np.degrees(lat)
