"""From a log's file to its jobs, one step after another."""

from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from emsactors.domain.arrays import Flags, Floats
from emsactors.domain.errors import InputError, listed, warn
from emsactors.domain.periods import DAY_MIN, WEEK_MIN
from emsactors.inputs.logs import places, stages
from emsactors.inputs.logs.filters import Filter, guess_ambulances, warn_of_fires, warn_of_patients
from emsactors.inputs.logs.grouping import duplicates, number_calls
from emsactors.inputs.logs.inheritance import inherit
from emsactors.inputs.logs.labels import Labels
from emsactors.inputs.logs.ledger import CUT_OFF, Ledger
from emsactors.inputs.logs.log import Log, Reading, describe_period
from emsactors.inputs.logs.options import File, LogSettings, read_bytes
from emsactors.inputs.logs.recognition import PLACE_ROLES, recognise, written
from emsactors.inputs.logs.sites import Sites
from emsactors.inputs.logs.span import hours_covered, strays
from emsactors.inputs.logs.urgency import order_priorities
from emsactors.inputs.logs.vocabulary import LABELS, MEANINGS, STAGES
from emsactors.inputs.tables import Table, read_table, unpack

EPOCH = datetime(1970, 1, 5)
# Calls set aside for these reasons did happen, and took an ambulance's time.
FAULTS = (places.NO_PLACE, places.ZERO_PLACE, stages.BACKWARDS, stages.TOO_LONG)


def read_log(
    path: File,
    settings: LogSettings,
    zones: Sites | None = None,
    recorded: LogSettings | None = None,
) -> Log:
    """`zones` gives the places of a log that has only postcodes or districts.

    `recorded` is how an earlier log was read, which holds wherever `settings` is silent.
    """
    table, ends_abruptly = _open(path, settings.over(recorded) if recorded else settings)
    merged = inherit(settings, recorded, table) if recorded else settings
    return _Reader(table, merged, settings, zones).read(ends_abruptly)


def _open(path: File, settings: LogSettings) -> tuple[Table, bool]:
    data = unpack(read_bytes(path), str(path))
    table = read_table(
        data,
        str(path),
        expect=[*filter(None, settings.columns.values()), "latitude", "longitude", "lat", "lon"],
        encoding=settings.encoding,
        decimal=settings.decimal,
        sheet=settings.sheet,
        lenient=True,
    )
    is_whole = data.startswith(b"PK") or data[-4:].rstrip(b"\0").endswith((b"\n", b"\r", b"}"))
    return table, not is_whole


def _minutes(day: date) -> float:
    return (day - EPOCH.date()).days * DAY_MIN


class _Reader:
    def __init__(
        self, table: Table, settings: LogSettings, own: LogSettings, zones: Sites | None
    ) -> None:
        """`own` are the settings that were given for this log, and not inherited."""
        self.table, self.settings, self.own, self.zones = table, settings, own, zones
        self.roles = recognise(table, settings.columns, zoned=zones is not None)
        self.ledger = Ledger(table)
        self.decisions: dict[str, str] = {}
        self.where = list(settings.where)
        self.labels = {role: self._labels(role) for role in LABELS if role != "transported"}

    def _labels(self, role: str) -> Labels:
        if role in self.roles:
            return Labels.read(self.table, self.roles[role][0])
        return Labels.blank(len(self.table))

    def read(self, ends_abruptly: bool) -> Log:
        table, ledger, settings = self.table, self.ledger, self.settings
        if ends_abruptly:
            self._screen_last_line()
        times = stages.read_times(table, self.roles["received"], settings)
        received = stages.wall_minutes(times)
        self._screen_dates(received)
        after = stages.read_stages(table, self.roles, times, settings)
        self._drop_misfits(after)
        transported = self._transported(after)
        self._filter(transported)
        coordinates = self._coordinates()
        jobs = pd.DataFrame(
            {"row": table.rows, "received": received, "transported": transported}
            | {role: self.labels[role].codes for role in ("call", "unit")}
            | {stage: after.get(stage, np.nan) for stage in STAGES[1:]}
        )
        ledger.set_aside(duplicates(table, jobs, ledger.kept), "a duplicate of an earlier row")
        ledger.set_aside(strays(received, ledger.kept), "the date is far from the others")
        projection, jobs["place"], reach_km = places.screen_places(
            coordinates, ledger, settings.max_km
        )
        self.decisions["Places"] += f"; used within {reach_km:g} km of the middle (--max-km)"
        stages.screen_stages(after, ledger)
        ledger.require_rows()

        origin = received[ledger.kept | ledger.because(*FAULTS)].min() // WEEK_MIN * WEEK_MIN
        jobs["received"] -= origin
        for stage, minutes in after.items():
            jobs[stage] = jobs["received"] + minutes
        jobs, arrivals = self._group(jobs)
        known = {*self.roles, *(s for s in after if jobs[s].notna().any())}
        known -= {stage for stage in after if jobs[stage].isna().all()}
        arrived = jobs["on_scene"].notna() | jobs["transported"]
        jobs["reached"] = arrived | ("on_scene" not in known)
        order = self._prioritise(jobs)
        monday, hours = EPOCH + timedelta(minutes=origin), hours_covered(arrivals)
        if holes := (hours[-1] + 1 - hours[0] - len(hours)) // 24:
            warn(
                f"{table.name}: {holes:,} days have no call at all. They are taken for holes in "
                "the export, and left out of the rates."
            )
        reading = self._reading(jobs, describe_period(monday, hours), order, coordinates)
        return Log(jobs, frozenset(known), monday, hours, arrivals, order, projection, reading)

    def _screen_last_line(self) -> None:
        """Cut inside its last cell, a line still has all its cells. That one is then too short."""
        table, column = self.table, self.table.columns[-1]
        exact = [self.roles.get(role, ()) for role in (*STAGES, *PLACE_ROLES)]
        if any(column in columns for columns in exact):
            *others, last = map(len, table.texts(column))
            if len(others) >= 20 and 0 < last < min(filter(None, others), default=0):
                self.ledger.set_aside(table.rows == table.rows[-1], CUT_OFF)

    def _screen_dates(self, received: Floats) -> None:
        first, last = self.settings.first_day, self.settings.last_day
        self.ledger.set_aside(np.isnan(received), "the call's time is missing or impossible")
        self.ledger.require_rows()
        start = _minutes(first) if first else -np.inf
        end = _minutes(last) + DAY_MIN if last else np.inf
        outside = (received < start) | (received >= end)
        if outside[self.ledger.kept].all():
            ends = [EPOCH + timedelta(minutes=f(received)) for f in (np.nanmin, np.nanmax)]
            raise InputError(
                f"{self.table.name}: no call falls on the days asked for. The log runs from "
                f"{ends[0]:%Y-%m-%d} to {ends[1]:%Y-%m-%d}. Change --from or --to."
            )
        self.ledger.set_aside(outside, "outside the days asked for")

    def _drop_misfits(self, after: dict[str, Floats]) -> None:
        for stage in stages.misfits(after, self.ledger.kept):
            if stage in self.roles and stage not in self.settings.columns:
                del after[stage]
                name = written(self.table, self.roles.pop(stage))
                warn(
                    f"{self.table.name}: '{name}' is not used as '{stage}', since its times are "
                    "often out of order with the others. Use --column to say what it is."
                )

    def _transported(self, after: dict[str, Floats]) -> Flags:
        if "transported" in self.roles:
            return np.asarray(self.table.flags(self.roles["transported"][0], errors="nan") == 1)
        for stage in ("at_hospital", "left_scene"):
            if stage in after and (carried := ~np.isnan(after[stage])).any():
                return np.asarray(carried)
        return np.asarray(self.labels["hospital"].codes >= 0)

    def _filter(self, transported: Flags) -> None:
        table, roles, ledger = self.table, self.roles, self.ledger
        filters = [Filter.parse(text) for text in self.where]
        for text, own in zip(self.where, filters, strict=True):
            ledger.set_aside(~own.passes(table), f"left out by the filter {text}")
        ledger.require_rows()
        if self.where:
            self.decisions["Filters"] = "; ".join(self.where)
        filtered = {(own.column,) for own in filters}
        if not filtered & {roles.get("unit_type"), roles.get("unit")}:
            if guess := guess_ambulances(table, roles, self.labels, ledger.kept, transported):
                kept = Filter.parse(guess).passes(table)
                warn_of_patients(table, guess, transported[ledger.kept], kept[ledger.kept])
                ledger.set_aside(~kept, f"left out by the filter {guess}")
                self.where.append(guess)
                self.decisions["Ambulances"] = f"guessed: {guess} (--where on that column)"
            elif "call_type" in roles and not filters and "unit" not in roles:
                warn_of_fires(table, roles, self.labels["call_type"], ledger.kept)

    def _coordinates(self) -> places.Coordinates:
        if "zone" not in self.roles:
            found = places.read_coordinates(self.table, self.roles, self.settings.xy_unit)
            self.decisions["Places"] = f"in {found.unit}" + " (--xy-unit)" * ("x" in self.roles)
            return found
        if self.zones is None:
            raise InputError("--column zone needs the zones' centres. Pass them as --zones FILE.")
        self.decisions["Places"] = "at the centres of the zones given"
        centres = dict(zip(self.zones.ids, self.zones.places.given, strict=True))
        given = places.look_up(centres, self._labels("zone"))
        return places.Coordinates(given, self.zones.places.unit)

    def _group(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
        """The jobs kept, numbered by call, and the arrivals that count in the rate."""
        kept, real = self.ledger.kept, self.ledger.kept | self.ledger.because(*FAULTS)
        rows = rows[real].assign(call=number_calls(rows[real]))
        arrivals = rows.groupby("call")["received"].min()
        jobs = rows[kept[real]].reset_index(drop=True)
        jobs["received"] = arrivals.to_numpy()[jobs["call"]]
        for role in ("station", "hospital"):
            labels = self.labels[role]
            jobs[role] = np.array([*labels.names, ""], object)[labels.codes[kept]]
        used = arrivals.index.isin(jobs["call"])
        lost = len(used) - used.sum()
        if self.settings.count_faulty:
            self.decisions["Rate"] = f"counts {lost:,} calls that were set aside as faulty"
            return jobs, arrivals.to_numpy()
        if lost > 0.02 * len(used):
            warn(
                f"{self.table.name}: {lost:,} calls ({lost / len(used):.1%}) are set aside for a "
                "missing place or an impossible time, so demand is too low by that much. To "
                "count them in the rate all the same, pass --count-faulty."
            )
        return jobs, arrivals.to_numpy()[used]

    def _prioritise(self, jobs: pd.DataFrame) -> list[str]:
        if "priority" not in self.roles:
            if self.settings.priorities:
                raise InputError(
                    f"{self.table.name}: --priorities is given, but no column is taken for the "
                    "priority. Name one with --column priority=NAME."
                )
            jobs["priority"] = 1
            return ["all calls"]
        labels = self.labels["priority"]
        kept = Labels(labels.codes[self.ledger.kept], labels.names)
        response = (jobs["on_scene"] - jobs["received"]).to_numpy()
        jobs["priority"], order, grounds = order_priorities(
            kept, response, self.settings.priorities, self.table.name
        )
        jobs["priority"] = jobs.groupby("call")["priority"].transform("min")
        if not self.own.priorities:
            grounds = grounds.replace("as given", "as fitted")
        self.decisions["Priorities"] = (
            f"{listed(order, 20)}, most urgent first: {grounds} (--priorities)"
        )
        return order

    def _reading(
        self, jobs: pd.DataFrame, period: str, order: list[str], found: places.Coordinates
    ) -> Reading:
        table, given = self.table, self.settings
        names = {role: written(table, columns) for role, columns in self.roles.items()}
        sources = dict.fromkeys(given.columns, "as fitted") | dict.fromkeys(
            self.own.columns, "given"
        )
        columns = pd.DataFrame(
            [(r, name, MEANINGS[r], sources.get(r, "guessed")) for r, name in names.items()],
            columns=["role", "column", "meaning", "source"],
        )
        clock = f"in {given.timezone}" if given.timezone else "as written"
        self.decisions["Clock"] = f"{clock} (--timezone, --date-order)"
        settled = {
            "columns": given.columns | names,
            "where": tuple(self.where),
            "priorities": tuple(order) if "priority" in self.roles else (),
            "xy_unit": found.unit if {"x", "lon_lat"} & set(self.roles) else given.xy_unit,
        }
        return Reading(
            name=Path(table.name).name,
            rows=len(table) + len(table.set_aside),
            rows_used=len(jobs),
            calls=jobs["call"].nunique(),
            period=period,
            columns=columns,
            decisions=self.decisions,
            set_aside=self.ledger.entries(),
            settings=given.model_copy(update=settled),
        )
