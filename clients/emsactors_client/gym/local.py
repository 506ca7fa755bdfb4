"""Episodes played in this process. Only they need the simulation imported."""

from collections.abc import Mapping
from typing import Any

from emsactors.analysis.metrics import measure
from emsactors.inputs.scenario_file import load
from emsactors.simulation.live import Simulation
from emsactors.simulation.setup import Setup
from emsactors_client.gym.remote import Shape


class Episode(Simulation):
    def metrics(self) -> dict[str, float]:
        return measure(self.scenario, self.model.territory, self.history()).metrics


class Local:
    def __init__(self, scenario: Any, settings: Mapping[str, Any] | None) -> None:
        self._setup = setup = Setup(load(scenario, settings))
        geography, warmup_min = setup.territory.geography, setup.scenario.warmup_min
        self.shape = Shape(
            len(setup.ambulances), geography.stations, geography.capacity, warmup_min
        )

    def start(self, replication: int) -> Any:
        return Episode(self._setup, replication)

    def control(self, simulation: Any, kind: str) -> None:
        simulation.control(**{kind: True})

    def max_moves(self, view: Any) -> int | None:
        most: int | None = view.limits.max_moves
        return most

    def close(self) -> None:
        """There is nothing to give back."""
