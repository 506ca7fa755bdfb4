"""What became of each request that arrived in the measured window."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emsactors.analysis.spells import Assignments, assignments
from emsactors.domain.arrays import TOLERANCE_MIN, Flags, Floats, Ints
from emsactors.domain.event import ENDINGS, Kind, is_among
from emsactors.domain.geography import Geography
from emsactors.domain.history import History
from emsactors.domain.request import TRANSFER_PRIORITY
from emsactors.domain.scenario import Scenario

OUTCOMES = ["served", "advised", "cancelled", "unserved", "open"]


class RequestTables:
    """Takes a resolved scenario. In a run still under way, an outcome may be `open`."""

    def __init__(
        self,
        scenario: Scenario,
        geography: Geography,
        history: History,
        sent: Assignments | None = None,
    ) -> None:
        self._scenario, self._geography, self._history = scenario, geography, history
        self._rows, self._sent = history.requests.rows, sent or assignments(history)
        self._kinds = np.ascontiguousarray(history.events["kind"])

    def _recorded(self, chosen: Flags, field: str, blank: float) -> NDArray[Any]:
        """By request, a field of its last record among those chosen."""
        events = self._history.events
        values = np.full(len(self._rows), blank, events.dtype[field])
        values[events["request"][chosen]] = events[field][chosen]
        return values

    def _time_of(self, kind: Kind) -> Floats:
        return self._recorded(self._kinds == kind, "time_min", np.nan)

    def _first(self, values: NDArray[Any], blank: float) -> NDArray[Any]:
        """By request, the value for the first ambulance to arrive."""
        earliest = np.full(len(self._rows), len(values), np.uint32)
        np.minimum.at(earliest, self._sent.request, np.arange(len(values), dtype=np.uint32))
        return np.asarray(np.append(values, np.array(blank, values.dtype))[earliest])

    def _measured(self, due_min: Floats) -> Flags:
        horizon = self._scenario.horizon_min or np.inf
        known = ~np.isnan(self._time_of(Kind.RECEIVED))
        return known & (due_min >= self._scenario.warmup_min) & (due_min < horizon)

    def _frame(self, chosen: Flags, columns: dict[str, Any], brief: bool = False) -> pd.DataFrame:
        endings = is_among(self._kinds, ENDINGS)
        outcome = self._recorded(endings, "kind", Kind.SERVED + OUTCOMES.index("open"))
        columns |= {"outcome": _named(outcome - Kind.SERVED, OUTCOMES)}
        zones = _named(self._rows["zone"], [zone.id for zone in self._scenario.region.zones])
        if brief:
            columns |= {"zone": zones}
        else:
            east, north = self._geography.projection.from_plane(self._rows["place"])
            axes = ("x", "y") if self._geography.projection.centre is None else ("lon", "lat")
            columns = {
                "replication": self._history.replication,
                "id": np.array(self._history.requests.ids, object),
                **columns,
                "end_min": self._recorded(endings, "time_min", np.nan),
                "zone": zones,
                **dict(zip(axes, (east, north), strict=True)),
            }
        frame = pd.DataFrame(columns, copy=False)
        return frame if chosen.all() else frame[chosen].reset_index(drop=True)

    def _ambulance(self) -> Any:
        assert self._scenario.fleet
        return _named(self._first(self._sent.ambulance, -1), self._scenario.fleet.ids)

    def _hospital(self) -> Any:
        numbers = self._recorded(self._kinds == Kind.TO_HOSPITAL, "place", -1)
        return _named(numbers, [hospital.id for hospital in self._scenario.region.hospitals])

    def calls(self, brief: bool = False) -> pd.DataFrame:
        """`brief` leaves out the columns that no metric needs."""
        scenario, rows, sent = self._scenario, self._rows, self._sent
        received = rows["time_min"]
        queued = self._time_of(Kind.QUEUED) if scenario.has_call_centre else received
        dispatched = np.full(len(rows), np.nan)
        np.fmin.at(dispatched, sent.request, sent.dispatched_min)
        at_once = (sent.dispatched_min == queued[sent.request]) & (
            sent.expected_min <= scenario.coverage_min + TOLERANCE_MIN
        )
        targets = np.array([scenario.target_min(level) for level in range(TRANSFER_PRIORITY + 1)])
        whole = np.int16 if brief else np.int64
        columns = {
            "priority": rows["priority"].astype(whole),
            "time_min": received,
            "ambulance": self._ambulance(),
            "response_min": self._first(sent.arrived_min, np.nan) - received,
            "target_min": targets[rows["priority"]],
            "wait_min": dispatched - queued,
            "vehicles": rows["vehicles"].astype(whole),
            "vehicles_at_once": np.bincount(sent.request[at_once], minlength=len(rows)).astype(
                whole
            ),
            "hospital": self._hospital(),
        }
        if scenario.has_call_centre:
            columns |= {
                "call_taker_wait_min": self._time_of(Kind.ANSWERED) - received,
                "operator_wait_min": self._time_of(Kind.TAKEN_UP) - self._time_of(Kind.TRIAGED),
                "call_handling_min": queued - received,
            }
        chosen = self._measured(received) & (rows["priority"] != TRANSFER_PRIORITY)
        return self._frame(chosen, columns, brief)

    def transfers(self) -> pd.DataFrame:
        """Those whose window opens in the measured time."""
        rows = self._rows
        loading = self._first(self._sent.arrived_min, np.nan)
        delay = loading - rows["latest_min"]
        columns = {
            "booked_min": rows["time_min"],
            "earliest_min": rows["earliest_min"],
            "latest_min": rows["latest_min"],
            "ambulance": self._ambulance(),
            "pickup_min": loading,
            "late_min": np.where(delay <= 1e-6, 0.0, delay),
        }
        chosen = self._measured(rows["earliest_min"]) & (rows["priority"] == TRANSFER_PRIORITY)
        return self._frame(chosen, columns)


def _named(codes: Ints, names: Sequence[str]) -> Any:
    categories: Any = pd.Index(np.array(names, object))
    named: Any = pd.Categorical.from_codes(codes.astype(np.int32), categories)
    return named
