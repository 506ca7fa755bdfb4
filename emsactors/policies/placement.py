"""Home stations for a fleet that is given only by its size."""

import numpy as np

from emsactors.domain.arrays import Ints
from emsactors.domain.errors import InputError, warn
from emsactors.domain.operations import ModelSettings
from emsactors.domain.scenario import Scenario
from emsactors.domain.words import listed, suggest
from emsactors.optimize.models import MODELS
from emsactors.policies.registry import relocation_model
from emsactors.policies.siting import Siting, under_key
from emsactors.travel.territory import Territory

BATCH_MODELS = ("batch_mexclp", "batch_simplified")


def require_model(scenario: Scenario) -> None:
    model, known = scenario.locate.model, [*MODELS, *BATCH_MODELS]
    if model is not None and model not in known:
        raise InputError(f"locate.model: unknown model '{model}'. {suggest(model, known)}")


def place_fleet(scenario: Scenario, territory: Territory, vehicles: int) -> list[str]:
    """A station's id for each ambulance: first one at each station in use, then the seconds."""
    require_model(scenario)
    counts = _counts(scenario, territory, vehicles)
    places = sorted((rank, n) for n, count in enumerate(counts) for rank in range(count))
    return [scenario.region.stations[number].id for _, number in places]


def _counts(scenario: Scenario, territory: Territory, vehicles: int) -> Ints:
    """By the model under `[locate]`; if that is none or `lscp`, by that of relocation or `mclp`."""
    settings: ModelSettings = scenario.locate
    model = settings.model
    if model in BATCH_MODELS:
        from emsactors.policies.batch_siting import solve_batch_model

        with under_key("locate"):
            return np.asarray(solve_batch_model(scenario, territory, vehicles).counts)
    with under_key("locate" if model or scenario.relocation.policy == "home" else "relocation"):
        if model is None or (model in MODELS and MODELS[model].chooses_fleet):
            settings, model = scenario.relocation_model, relocation_model(scenario) or "mclp"
        siting = Siting(scenario, territory, settings, model)
        if vehicles < len(forced := dict.fromkeys(settings.open or ())):
            warn(f"A fleet of {vehicles} cannot staff every `open` station: {listed(forced)}.")
        problem = siting.problem(vehicles=vehicles, soft=True)
        plan = siting.source.solve(problem, settings.method or "hybrid", **siting.limits)
        return np.asarray(plan.counts)
