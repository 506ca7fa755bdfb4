"""A simulation that notes all that is done to it, and can do it all again."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zlib import crc32

from google.protobuf import json_format
from google.protobuf.message import Message
from grpc import StatusCode

from emsactors.domain.commands import ChangePolicy
from emsactors.domain.errors import InputError
from emsactors.policies.views import DispatchView
from emsactors.simulation.live import Simulation
from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_server.faults import Fault, blaming, forbidden
from emsactors_server.journal import as_json, line, moment_of
from emsactors_server.link import Kinds, Moment, Standing, decisions, kinds
from emsactors_server.worker import decoding
from emsactors_server.worker.loading import warn_of_time_limit


class Diverged(Exception):
    """A replay has not made the history that the journal describes."""


class Recorded:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.entries: list[bytes] = []
        """Those that the server has not yet been given."""
        self.seated: Kinds = frozenset()
        self.timed_out = 0
        self._summed = self._crc32 = self._decisions = 0
        self._counted: object = None

    def moment(self) -> Moment:
        simulation = self.simulation
        if (count := simulation.event_count) > self._summed:
            self._crc32 = crc32(simulation.events(self._summed).data, self._crc32)
            self._summed = count
        return Moment(simulation.steps, float(simulation.time_min), count, self._crc32)

    @property
    def pending_decision(self) -> int:
        """Its number, or 0. Every entry looks at it, so a replay counts the same."""
        pending = self.simulation.pending
        if pending and pending is not self._counted:
            self._counted, self._decisions = pending, self._decisions + 1
        return self._decisions if pending else 0

    @property
    def question(self) -> str | None:
        if not (pending := self.simulation.pending):
            return None
        return "dispatch" if isinstance(pending, DispatchView) else "relocation"

    def standing(self) -> Standing:
        finished = self.simulation.finished
        return Standing(self.moment(), finished, self.pending_decision, self.timed_out)

    def apply(self, message: pb.Command) -> None:
        command, before = decoding.command(message), self.standing()
        if before.finished:
            raise forbidden("run_id", "the run has finished, and takes no more commands.")
        with blaming(f"command.{command.kind}", *type(command).model_fields), self._whole():
            self.simulation.apply(command)
        if isinstance(command, ChangePolicy):
            warn_of_time_limit(self.simulation.scenario)
        self._note(before, "command", message)

    def control(self, wanted: Kinds) -> None:
        if wanted != self.seated and not self.simulation.finished:
            before = self.standing()
            self.simulation.control(
                dispatch="dispatch" in wanted, relocation="relocation" in wanted
            )
            self.seated = wanted
            self._note(before, "control", decisions(wanted))

    def answer(self, answer: pb.Answer, timed_out: bool = False) -> None:
        before, question = self.standing(), self.question
        if not question or answer.decision != before.pending_decision:
            remedy = f"Answer number {before.pending_decision}" if question else "Wait for the next"
            cause = f"number {answer.decision} is not pending: it may have timed out. {remedy}."
            raise forbidden("answer.decision", cause)
        choice = decoding.choice(answer, question)
        with blaming(f"answer.{choice}"), self._whole():
            if choice == "delegate":
                self.simulation.delegate()
            else:
                self.simulation.answer(decoding.decision(answer))
        self.timed_out += timed_out
        self._note(before, "timeout" if timed_out else "answer", answer)

    @contextmanager
    def _whole(self) -> Iterator[None]:
        """An error that comes after the history has grown is no refusal: the journal is behind."""
        before = self.simulation.event_count
        try:
            yield
        except InputError as error:
            if self.simulation.event_count == before:
                raise
            raise Fault(StatusCode.INTERNAL, "", f"The run has failed: {error}") from None

    def _note(self, before: Standing, key: str, message: Message) -> None:
        self.entries.append(line(before.moment._asdict() | {key: as_json(message)}))

    def replay(self, entries: list[bytes], last: Moment | None) -> None:
        for entry in map(json.loads, entries):
            self._reach(moment_of(entry))
            self._repeat(entry)
            self.entries.clear()
        # A crash between an entry and the position leaves `last` at the moment before the entry.
        if last and not (entries and last == moment_of(json.loads(entries[-1]))):
            self._reach(last)

    def _repeat(self, entry: dict[str, Any]) -> None:
        if "command" in entry:
            self.apply(json_format.ParseDict(entry["command"], pb.Command()))
        elif "control" in entry:
            self.control(kinds(json_format.ParseDict(entry["control"], pb.Decisions())))
        else:
            key = "timeout" if "timeout" in entry else "answer"
            self.answer(json_format.ParseDict(entry[key], pb.Answer()), key == "timeout")

    def _reach(self, moment: Moment) -> None:
        simulation = self.simulation
        if simulation.steps < moment.steps:
            simulation.step(moment.steps - simulation.steps)
        if simulation.time_min < moment.time_min:
            simulation.run_until(moment.time_min)
        if self.moment() != moment:
            raise Diverged(f"its history differs by minute {moment.time_min:,.1f}")
