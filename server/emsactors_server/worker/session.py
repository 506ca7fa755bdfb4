"""What the server can ask of a worker."""

import traceback
from contextlib import ExitStack
from math import inf
from time import monotonic
from typing import Any, NamedTuple

from google.protobuf import json_format
from grpc import StatusCode

from emsactors.analysis.metrics import measure
from emsactors.analysis.results import Results
from emsactors.domain.errors import InputError, collecting
from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_server.faults import Fault, invalid, over_limit
from emsactors_server.journal import own_version
from emsactors_server.link import Kinds, Moment, Reply, Standing, kinds
from emsactors_server.options import Limits
from emsactors_server.worker import encoding, loading
from emsactors_server.worker.recorded import Diverged, Recorded

SLICE_S = 0.02


class Goal(NamedTuple):
    steps: float = inf
    time_min: float = inf
    decisions: Kinds = frozenset()


class Session:
    _run: Recorded
    _limits: Limits

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._warnings = self._stack.enter_context(collecting())
        self._warnings_sent = 0
        self._controlled: Kinds = frozenset()
        self._goal = Goal()
        self._pending: pb.Decision | None = None

    def close(self) -> None:
        self._stack.close()

    def handle(self, method: str, arguments: tuple[Any, ...], controlled: Kinds) -> Reply:
        """`controlled` is the kinds of decision that have a client at this moment."""
        self._controlled = controlled
        try:
            try:
                return self._reply(getattr(self, method)(*arguments), None)
            except Fault as fault:
                if method != "open":
                    return self._reply(None, fault)
                failure = fault
        except Exception as error:
            traceback.print_exc()
            cause = f"The run has failed with {type(error).__name__}. The server's log has more."
            if isinstance(error, InputError):
                cause = f"The run has failed: {error}"
            failure = Fault(StatusCode.INTERNAL, "", cause)
        return Reply(None, failure, Standing(), None, [], [])

    def _reply(self, value: Any, fault: Fault | None) -> Reply:
        run, new = self._run, None
        standing, view = run.standing(), run.simulation.pending
        if not view:
            self._pending = None
        elif not self._pending or self._pending.number != standing.pending_decision:
            self._pending = new = encoding.decision(standing.pending_decision, view)
        entries, run.entries = run.entries, []
        warnings, self._warnings_sent = self._warnings[self._warnings_sent :], len(self._warnings)
        return Reply(value, fault, standing, new, entries, warnings)

    def open(
        self,
        request: pb.CreateRunRequest,
        limits: Limits,
        entries: list[bytes],
        moment: Moment | None,
        written_by: str,
    ) -> pb.Run:
        simulation = loading.simulation(request, limits)
        self._run, self._limits = Recorded(simulation), limits
        self._encoder = encoding.EventEncoder(simulation)
        try:
            self._run.replay(entries, moment)
        except (Diverged, Fault, KeyError, json_format.Error) as error:
            raise self._unrepeatable(str(error).rstrip("."), written_by) from None
        return pb.Run(name=simulation.scenario.name, layout=encoding.layout(simulation))

    def _unrepeatable(self, finding: str, written_by: str) -> Fault:
        scenario = self._run.simulation.scenario
        if any("time_limit_s" in warning for warning in self._warnings):
            why = "Its plans had a time_limit_s, and so depended on the machine's load."
        elif written_by != own_version():
            why = f"It was made by emsactors {written_by}. Restore it with that version."
        else:
            why = "The journal was changed, or written with other libraries or on another machine."
        cause = f"The run of '{scenario.name}' cannot be repeated: {finding}. {why}"
        return Fault(StatusCode.DATA_LOSS, "", cause)

    def seat(self) -> None:
        self._run.control(self._controlled)

    def apply(self, command: pb.Command) -> None:
        if not self._run.question:
            self.seat()
        self._run.apply(command)

    def answer(self, answer: pb.Answer, timed_out: bool = False) -> None:
        self._run.answer(answer, timed_out)

    def advance(self, request: pb.StepRequest | None) -> bool:
        """One slice towards a new goal, or else the last one. Returns whether it is reached."""
        run, simulation, most = self._run, self._run.simulation, self._limits.events
        if simulation.event_count >= most and not simulation.finished:
            found = f"its history has {simulation.event_count:,} events"
            raise over_limit("run_id", found, "events", most, "Start a shorter run")
        if request:
            self._goal = self._aim(request)
            if run.question in self._goal.decisions - self._controlled:
                run.answer(pb.Answer(decision=run.pending_decision, delegate=True))
        run.control(self._controlled | self._goal.decisions)
        return self._slice(self._goal)

    def _aim(self, request: pb.StepRequest) -> Goal:
        simulation = self._run.simulation
        match request.WhichOneof("goal"):
            case "events":
                return Goal(steps=simulation.steps + request.events)
            case "minutes":
                return Goal(time_min=simulation.time_min + request.minutes)
            case "until_min":
                return Goal(time_min=request.until_min)
            case "to_decision" if not (kinds(request.to_decision) or self._controlled):
                raise invalid("to_decision", "no client controls any. Set dispatch or relocation.")
        return Goal(decisions=kinds(request.to_decision))

    def _slice(self, goal: Goal) -> bool:
        simulation, ends = self._run.simulation, monotonic() + SLICE_S
        while (before := simulation.steps) < goal.steps and not simulation.finished:
            if simulation.pending or monotonic() > ends:
                return False
            simulation.step(until_min=goal.time_min)
            if simulation.steps == before:
                simulation.run_until(goal.time_min)
                break
        return True

    def snapshot(self) -> pb.Snapshot:
        return encoding.snapshot(self._run.simulation, self._pending)

    def events(self, start: int, stop: int) -> pb.Events:
        return self._encoder.encode(start, stop)

    def metrics(self) -> pb.GetMetricsResponse:
        simulation = self._run.simulation
        measures = measure(simulation.scenario, simulation.view.territory, simulation.history())
        warnings = Results(simulation.scenario, [measures], input_warnings=self._warnings).warnings
        if simulation.time_min <= simulation.scenario.warmup_min and not simulation.finished:
            warnings = [*self._warnings, "Nothing is measured yet: the run is in its warm-up."]
        if count := self._run.timed_out:
            warnings.append(f"{count:,} decisions timed out, and fell to the scenario's policy.")
        return pb.GetMetricsResponse(metrics=measures.metrics, warnings=warnings)
