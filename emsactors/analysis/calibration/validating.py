"""A scenario's figures beside those of a call log."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emsactors.analysis.calibration.fitting import RECORD
from emsactors.analysis.calibration.measuring import (
    MEASURES,
    observed_figures,
    samples,
    weighted_figures,
)
from emsactors.analysis.calibration.played import played_jobs
from emsactors.analysis.calibration.replay import call_table, replay_days
from emsactors.analysis.intervals import mean_intervals
from emsactors.analysis.running import run
from emsactors.domain.arrays import Floats
from emsactors.domain.errors import InputError, collecting, listed, warn
from emsactors.domain.history import History
from emsactors.domain.scenario import Scenario
from emsactors.inputs.files import find_scenario
from emsactors.inputs.logs.log import WEEK_HOURS, Log, Reading
from emsactors.inputs.logs.options import File, LogSettings
from emsactors.inputs.logs.reader import read_log
from emsactors.inputs.logs.sites import sites_of
from emsactors.inputs.scenario_file import Settings, Source, load

ALL = "all"


@dataclass(frozen=True, repr=False)
class Validation:
    name: str
    figures: pd.DataFrame
    """By priority, measure and statistic: `observed` and `simulated` minutes, each with `_low`
    and `_high`; their relative `difference`; and the log's `cases`."""
    calls_by_hour: pd.DataFrame
    """By priority and hour of the day: `observed` and `simulated` calls an hour."""
    curves: pd.DataFrame
    """By priority, measure and quantile: `observed` and `simulated` minutes."""
    priorities: dict[str, str]
    """The log's own label for each."""
    log: Reading
    replications: int
    replayed: bool
    warnings: list[str]

    def __repr__(self) -> str:
        return f"<Validation of {self.name!r} against {self.log.name!r}>"

    def summary(self) -> dict[str, Any]:
        """What `validate --json` prints."""
        tables = {"figures": self.figures, "calls_by_hour": self.calls_by_hour}
        return {
            "format": 1,
            "name": self.name,
            "replications": self.replications,
            "replayed": self.replayed,
            "priorities": self.priorities,
            **{n: json.loads(t.reset_index().to_json(orient="records")) for n, t in tables.items()},
            "log": self.log.summary(),
            "warnings": self.warnings,
        }


def fit_record(scenario: Source) -> Path | None:
    """The record that `fit` left beside a scenario's file."""
    if not isinstance(scenario, str | PathLike):
        return None
    path = find_scenario(fspath(scenario)).parent / RECORD
    return path if path.is_file() else None


def _recorded(path: Path) -> tuple[LogSettings, str]:
    try:
        record = json.loads(path.read_bytes())
        return LogSettings.of(record["options"], str(path)), record["period"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({error}). Fit again, or pass --fresh.") from None


def compare_with_log(
    source: Source,
    path: File,
    settings: Settings | None,
    options: Mapping[str, Any],
    *,
    replay: bool,
    fresh: bool,
    progress: Callable[[float, float], None] | None,
) -> Validation:
    with collecting() as notes:
        scenario = load(source, settings)
        record = None if fresh else fit_record(source)
        recorded, fitted_period = _recorded(record) if record else (None, "")
        own = LogSettings.of(options)
        is_zoned = "zone" in own.columns or (recorded and "zone" in recorded.columns)
        log = read_log(path, own, sites_of(scenario.region.zones) if is_zoned else None, recorded)
        if log.reading.period == fitted_period:
            warn(
                "These are the days that the scenario was fitted to. Other days are a fairer test."
            )
        if replay:
            scenario = _replaying(scenario, log)
        results = run(scenario, progress=progress)
        played = [_Played(results.scenario, history, log) for history in results.histories]
        _warn_of_gaps(log, played)
        observed = samples(log.jobs, log.known)
        levels = {str(n): label for n, label in enumerate(log.priorities, 1)}
        levels = {ALL: "all calls"} | (levels if len(levels) > 1 else {})
        figures, curves = _compare(observed, played, list(levels))
        hours = pd.concat({level: _by_hour(log, played, level) for level in levels})
    return Validation(
        scenario.name,
        figures,
        hours.rename_axis(["priority", "hour"]),
        curves,
        levels,
        log.reading,
        len(played),
        scenario.replayed,
        notes,
    )


def _replaying(scenario: Scenario, log: Log) -> Scenario:
    """Only when, where and how urgent: how long each step takes is what is being tested."""
    table, (before, days) = call_table(log), replay_days(log)
    east, north = ("lon", "lat") if "lat" in table else ("x", "y")
    calls = {"id": table["id"].astype(str).tolist(), "geographic": "lat" in table}
    calls |= {"time_min": table["time_min"], "east": table[east], "north": table[north]}
    calls |= {"priority": table["priority"]} if "priority" in log.known else {}
    window = {
        "run.warmup_days": before,
        "run.days": days,
        "run.replications": scenario.replications,
    }
    return load(scenario, {"demand.calls": calls, **window})


class _Played:
    """One replication, with each hour of the week weighted as often as the log covers it."""

    def __init__(self, scenario: Scenario, history: History, log: Log) -> None:
        start, end = history.window(scenario)
        hours = np.arange(start // 60, np.ceil(end / 60))
        covered = np.minimum(hours + 1, end / 60) - np.maximum(hours, start / 60)
        if scenario.replayed and hours[0] == log.hours[0] and hours[-1] <= log.hours[-1] + 1:
            covered *= np.isin(hours, log.hours)  # the log's holes are the replay's, too
        exposure = np.bincount(hours.astype(int) % WEEK_HOURS, covered, WEEK_HOURS)
        self.exposure = log.exposure * (exposure > 0)
        self._weights = self.exposure / np.maximum(exposure, 1e-9)
        jobs = played_jobs(scenario, history)
        self.calls = self._weighted(jobs.drop_duplicates("call"))
        self.samples = self._weighted(samples(jobs, log.known))

    def _weighted(self, cases: pd.DataFrame) -> pd.DataFrame:
        weights = self._weights[(cases["received"] // 60).to_numpy(int) % WEEK_HOURS]
        return cases.assign(weight=weights).query("weight > 0")


def _warn_of_gaps(log: Log, played: list[_Played]) -> None:
    if not played[0].exposure.any():
        raise InputError(
            "The run covers none of the log's hours of the week. Set run.days=7, or pass --replay."
        )
    if played[0].exposure.sum() < 0.95 * log.exposure.sum():
        warn("The run misses some of the log's hours of the week. Set run.days=7 or more.")
    if lacking := [s for s in ("on_scene", "cleared") if s not in log.known]:
        measures = [m.replace("_", " ") for m, (_, end) in MEASURES.items() if end in lacking][:2]
        warn(
            f"The log has no time for {listed(lacking)}, so {listed(measures)} cannot be compared."
        )
    simulated = {level for own in played for level in own.calls["priority"].unique()}
    absent = [label for n, label in enumerate(log.priorities, 1) if n not in simulated]
    if absent and len(log.priorities) > 1:
        warn(f"No call was simulated of the log's priority {listed(absent)}. See --priorities.")


def _of(cases: pd.DataFrame, level: str) -> pd.DataFrame:
    return cases if level == ALL else cases[cases["priority"] == int(level)]


def _cases(
    observed: pd.DataFrame, played: list[_Played], levels: list[str]
) -> Iterator[tuple[str, str, Floats, list[pd.DataFrame]]]:
    for measure in MEASURES:
        seen = observed[observed["measure"] == measure]
        runs = [own.samples[own.samples["measure"] == measure] for own in played]
        for level in levels:
            if len(minutes := _of(seen, level)["minutes"].to_numpy()):
                parts = [_of(cases, level) for cases in runs]
                yield level, measure, minutes, [part for part in parts if len(part)]


def _compare(
    observed: pd.DataFrame, played: list[_Played], levels: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows, points, grid = [], [], np.arange(1, 100) / 100
    for level, measure, minutes, runs in _cases(observed, played, levels):
        seen = observed_figures(minutes)
        each = [weighted_figures(r["minutes"].to_numpy(), r["weight"].to_numpy()) for r in runs]
        simulated = mean_intervals(pd.DataFrame(each, columns=list(seen), dtype=float))
        curve = np.full(len(grid), np.nan)
        if runs:
            # A percentile of a few calls is biased, so the figure is that of all replications.
            pool = pd.concat(runs)
            values, weights = pool["minutes"].to_numpy(), pool["weight"].to_numpy()
            simulated = simulated.add(
                pd.Series(weighted_figures(values, weights)) - simulated["mean"], axis="index"
            ).clip(lower=0)
            curve = np.quantile(values, grid, weights=weights, method="inverted_cdf")
        rows += [(level, measure, s, len(minutes), *seen[s], *simulated.loc[s]) for s in seen]
        curves = zip(grid, np.quantile(minutes, grid), curve, strict=True)
        points += [(level, measure, *point) for point in curves]
    sides = [side + end for side in ("observed", "simulated") for end in ("", "_low", "_high")]
    keys = ["priority", "measure", "statistic"]
    figures = pd.DataFrame(rows, columns=[*keys, "cases", *sides]).set_index(keys)
    figures["difference"] = figures["simulated"] / figures["observed"].replace(0, np.nan) - 1
    keys[-1] = "quantile"
    lines = pd.DataFrame(points, columns=[*keys, "observed", "simulated"]).set_index(keys)
    return figures, lines


def _by_hour(log: Log, played: list[_Played], level: str) -> pd.DataFrame:
    def rates(calls: pd.DataFrame, exposure: Floats) -> Floats:
        hours = (calls["received"] // 60).to_numpy(int) % 24
        covered = exposure.reshape(7, 24).sum(axis=0)
        counts = np.bincount(hours, calls["weight"], 24)
        return np.asarray(counts / np.where(covered > 0, covered, np.nan))

    seen = log.calls.assign(weight=len(log.arrivals_min) / len(log.calls))
    return pd.DataFrame(
        {
            "observed": rates(_of(seen, level), log.exposure),
            "simulated": np.mean([rates(_of(p.calls, level), p.exposure) for p in played], axis=0),
        }
    )
