import numpy as np
import pytest

from emsactors.domain.projection import Projection


def haversine_km(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    half = (
        np.sin(np.diff(lat) / 2) ** 2
        + np.cos(lat[1:]) * np.cos(lat[:-1]) * np.sin(np.diff(lon) / 2) ** 2
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half))


@pytest.mark.parametrize("centre", [(174.8, -36.9), (18.9, 69.6), (179.9, -16.8), (0, 0)])
def test_distances_equal_great_circles_and_places_come_back(centre):
    lon, lat = np.random.default_rng(1).uniform(-1, 1, (2, 200)) + np.array(centre)[:, None]
    lon = (lon + 180) % 360 - 180
    points = Projection(centre).to_plane(lon, lat)
    assert np.abs(np.diff(points)) == pytest.approx(haversine_km(lon, lat), rel=2e-4)
    assert np.array(Projection(centre).from_plane(points)) == pytest.approx(np.array([lon, lat]))
