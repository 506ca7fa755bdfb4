"""Which is better, and how many are needed? These calls join an experiment to its plots."""

from collections.abc import Callable, Mapping
from os import PathLike

from emsactors.analysis.experiments.arms import Vary, list_arms, load_arm
from emsactors.analysis.experiments.comparison import Arm, Comparison, paired
from emsactors.analysis.running import run
from emsactors.domain.errors import InputError
from emsactors.inputs.scenario_file import Settings, Source, load


def compare(
    scenario: Source,
    vary: Vary,
    settings: Settings | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    precision: float | Mapping[str, float] | None = None,
    keep_history: bool = False,
    progress: Callable[[float, float], None] | None = None,
) -> Comparison:
    """Simulate variants of a scenario on common random numbers."""
    owns, arms = list_arms(vary), list[Arm]()
    for own, (loaded, policies) in [(o, load_arm(scenario, settings or {}, o)) for o in owns]:
        try:
            results = run(loaded, keep_history=keep_history, **policies)
        except InputError as error:
            arms.append(Arm(own, None, None, str(error)))
            continue
        first = arms[0].results if arms else results
        arms.append(Arm(own, results, first and paired(results.replications, first.replications)))
    return Comparison(load(scenario, settings), arms)
