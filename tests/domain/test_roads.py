import pytest
from pydantic import ValidationError

from emsactors.domain.roads import RoadNetwork

STREET = {
    "geographic": True,
    "east": [0.1, 0.2],
    "north": [0, 0],
    "access": [1, 0],
    "tail": [0, 1],
    "head": [1, 0],
    "km": [11.1, 11.1],
    "minutes": [10, 0],
    "minutes_siren": [None, 0],
}


def test_a_network_survives_json():
    network = RoadNetwork(**STREET)
    assert RoadNetwork.model_validate_json(network.model_dump_json()) == network


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("east", [0]),
        ("east", [[0, 1]]),
        ("north", [0, 91]),
        ("access", [0, 0]),
        ("head", [1, 2]),
        ("tail", [-1, 0]),
        ("km", [1, None]),
        ("minutes", [1, -1]),
        ("minutes_siren", [1]),
    ],
)
def test_malformed_arrays_are_refused(key, values):
    with pytest.raises(ValidationError, match=key):
        RoadNetwork(**STREET | {key: values})
