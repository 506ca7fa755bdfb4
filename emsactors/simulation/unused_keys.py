"""Keys that are given but that a run would not read, so that changing them would show nothing."""

from emsactors.domain.errors import warn
from emsactors.domain.scenario import Scenario
from emsactors.optimize.models import MODELS

# Keys that the default policies do not read.
POLICY_KEYS = {
    "dispatch": {"options", "cross_borders", "reserve", "urgent_priority"},
    "relocation": {"options", "model", "table", "order"},
    "hospital": {"options"},
}


def warn_of_unused_keys(scenario: Scenario) -> None:
    _check_policy_keys(scenario)
    _check_general_keys(scenario)


def _check_policy_keys(scenario: Scenario) -> None:
    """Where the policy is named, the keys of others may stand ready for a comparison."""
    for name, keys in POLICY_KEYS.items():
        section = getattr(scenario, name)
        given = section.model_fields_set
        if "policy" not in given and (unused := sorted(given & keys)):
            warn(f"{name}.{unused[0]} is not used by '{section.policy}'. Add {name}.policy.")
    policy, model = scenario.relocation.policy, scenario.relocation.model
    if policy in MODELS and model not in (None, policy):
        warn(f"relocation.model is '{model}', but the policy '{policy}' solves its own model.")


def _check_general_keys(scenario: Scenario) -> None:
    """A fitted scenario gives each priority its own figures, so varying these shows nothing."""
    if not scenario.priorities or (scenario.demand and scenario.demand.calls):
        return
    owns = [dict(own) for own in scenario.priorities.values()]
    for heading in ("demand", "call_centre", "dispatch"):
        section = getattr(scenario, heading)
        for name, field in type(section).model_fields.items():
            given = getattr(section, name) != field.get_default(call_default_factory=True)
            if given and all(own.get(name) is not None for own in owns):
                warn(
                    f"{heading}.{name} is not used, since every priority has its own. "
                    f"Change priorities.{min(scenario.priorities)}.{name} and its like."
                )
