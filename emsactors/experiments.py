"""Which is better, and how many are needed? These calls join an experiment to its plots."""

from os import PathLike

from emsactors.analysis.experiments.arms import Vary
from emsactors.analysis.experiments.comparing import Design, conduct, save_comparison
from emsactors.analysis.experiments.comparison import Comparison
from emsactors.analysis.experiments.journal import resumable
from emsactors.analysis.experiments.laboratory import Laboratory, Progress, Workforce
from emsactors.analysis.experiments.precision import Precision, read_precision
from emsactors.domain.errors import warn
from emsactors.inputs.scenario_file import Settings, Source
from emsactors.optimize.problem import whole
from emsactors.policies.protocols import (
    DispatchPolicy,
    HospitalPolicy,
    RelocationPolicy,
    TransferPolicy,
)


def compare(
    scenario: Source,
    vary: Vary,
    settings: Settings | None = None,
    *,
    dispatch: DispatchPolicy | type[DispatchPolicy] | None = None,
    relocation: RelocationPolicy | type[RelocationPolicy] | None = None,
    hospital: HospitalPolicy | type[HospitalPolicy] | None = None,
    transfers: TransferPolicy | type[TransferPolicy] | None = None,
    precision: Precision | None = None,
    max_replications: int = 1000,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    keep_history: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Simulate variants of a scenario on common random numbers.

    `vary` gives values by dotted key, which make a grid, or a list with each arm's settings.
    A value for a policy may be a class or an object; each replication gets a fresh one.
    `precision` gives half-widths by metric, or one for the mean response. Replications are
    then added until every difference is that precise, up to `max_replications`.
    An arm that fails has its `error` set, and the rest are kept. The rest is as in `run`.
    """
    given = {
        "dispatch": dispatch,
        "relocation": relocation,
        "hospital": hospital,
        "transfers": transfers,
    }
    policies = {section: policy for section, policy in given.items() if policy is not None}
    workforce, goals = Workforce(jobs, scheduler), read_precision(precision)
    limit = whole("max_replications", max_replications, 2)
    design = Design(scenario, vary, settings or {}, policies)
    most = None if goals else design.replications
    with resumable(out, "comparison", overwrite) as (folder, journal):
        with Laboratory(workforce, journal, progress, most=most, keep_history=keep_history) as lab:
            comparison = conduct(design, lab, goals, limit)
        if folder and journal:
            from emsactors.display.experiments.plots import save_comparison_plots

            journal.keep = bool(comparison.failed)
            save_comparison(comparison, folder)
            save_comparison_plots(comparison, folder)
    for message in comparison.warnings:
        warn(message)
    return comparison
