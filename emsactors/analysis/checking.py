"""Validates a scenario without running it, and says what was read."""

from dataclasses import dataclass
from typing import Any

from emsactors.analysis.description import describe_region, describe_service
from emsactors.domain.errors import collecting
from emsactors.domain.scenario import Scenario
from emsactors.inputs.scenario_file import Settings, Source, load
from emsactors.policies.placement import require_model
from emsactors.simulation.setup import Setup
from emsactors.travel.territory import Territory


@dataclass(frozen=True)
class Checked:
    scenario: Scenario
    description: dict[str, str]
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        """What `check --json` prints."""
        counts = {name: len(places) for name, places in self.scenario.region}
        fleet = self.scenario.fleet
        return {
            "format": 1,
            "name": self.scenario.name,
            **counts,
            "ambulances": len(fleet.ids) if fleet else 0,
            "description": self.description,
            "warnings": self.warnings,
        }


def check(scenario: Source, settings: Settings | None = None) -> Checked:
    """Raises `InputError` for whatever would stop a run, or `locate` if it cannot be run."""
    with collecting() as notes:
        loaded = load(scenario, settings)
        require_model(loaded)
        if loaded.fleet and loaded.demand:
            setup = Setup(loaded)
            lines = {
                **dict(describe_region(loaded, setup.territory)),
                **dict(describe_service(setup)),
            }
        else:
            lines = dict(describe_region(loaded, Territory(loaded)))
            lacking = " or ".join(f"[{s}]" for s in ("fleet", "demand") if not getattr(loaded, s))
            lines["Use"] = f"for locate only, since it has no {lacking}"
    return Checked(loaded, lines, notes)
