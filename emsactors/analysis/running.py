"""Runs a scenario's replications."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from typing import Any

from emsactors.analysis.metrics import Measures, measure
from emsactors.analysis.output import output_folder
from emsactors.analysis.results import Results
from emsactors.analysis.saved import MANIFEST, RUN_FILES, RunWriter
from emsactors.domain.errors import collecting, warn
from emsactors.domain.history import History
from emsactors.inputs.scenario_file import Settings, Source, load
from emsactors.policies.protocols import (
    DispatchPolicy,
    HospitalPolicy,
    RelocationPolicy,
    TransferPolicy,
)
from emsactors.simulation.live import Simulation
from emsactors.simulation.setup import Setup

Progress = Callable[[float, float], None]
# A lone replication reports its progress this many times.
STRIDES = 50


def run(
    scenario: Source,
    settings: Settings | None = None,
    *,
    dispatch: DispatchPolicy | type[DispatchPolicy] | None = None,
    relocation: RelocationPolicy | type[RelocationPolicy] | None = None,
    hospital: HospitalPolicy | type[HospitalPolicy] | None = None,
    transfers: TransferPolicy | type[TransferPolicy] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    keep_history: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario, and save the results in `out` if it is given.

    A policy given as a class is made anew for each replication; an object is used as it is.
    `progress` is called with the replications done, and their total.
    """
    given = {
        "dispatch": dispatch,
        "relocation": relocation,
        "hospital": hospital,
        "transfers": transfers,
    }
    policies = {section: policy for section, policy in given.items() if policy is not None}
    with ExitStack() as stack:
        notes = stack.enter_context(collecting())
        loaded = load(scenario, settings)
        folder = out and stack.enter_context(output_folder(out, RUN_FILES, MANIFEST, overwrite))
        setup = Setup(loaded)
        writer = RunWriter(folder, setup.scenario) if folder else None
        total, measures, histories = loaded.replications, [], []
        for number in range(total):
            report = progress and (lambda part, done=number: progress(done + part, total))
            measured, history = replicate(setup, number, policies, report)
            measures.append(measured)
            if writer:
                writer.add(history)
            if keep_history:
                histories.append(history)
        names = {s: getattr(p, "__name__", type(p).__name__) for s, p in policies.items()}
        results = Results(setup.scenario, measures, histories, list(notes), names)
        for message in results.warnings:
            if message not in notes:
                warn(message)
        if writer:
            writer.finish(results)
    return results


def replicate(
    setup: Setup,
    number: int,
    policies: Mapping[str, Any],
    report: Callable[[float], None] | None = None,
) -> tuple[Measures, History]:
    """One replication. It depends on nothing that another one did."""
    with collecting() as notes:
        made = {
            s: policy() if isinstance(policy, type) else policy for s, policy in policies.items()
        }
        simulation = Simulation(setup, number, **made)
        for stride in range(1, STRIDES + 1) if report else ():
            simulation.run_until(setup.last_arrival_min * stride / STRIDES)
            if report:
                report(stride / STRIDES)
        simulation.run()
        history = simulation.history()
        measured = measure(setup.scenario, setup.territory, history)
    return replace(measured, warnings=notes), history
