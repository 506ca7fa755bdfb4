"""What passes between the server and a worker, over the worker's standard input and output."""

import pickle
from struct import Struct
from typing import Any, NamedTuple

from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_server.faults import Fault

LENGTH = Struct("<Q")
Kinds = frozenset[str]  # of decision: "dispatch", "relocation"


class Moment(NamedTuple):
    """A point in a run, and the proof that a replay has reached the same one."""

    steps: int = 0
    time_min: float = 0.0
    event_count: int = 0
    history_crc32: int = 0


class Standing(NamedTuple):
    moment: Moment = Moment()
    finished: bool = False
    pending_decision: int = 0
    decisions_timed_out: int = 0


class Reply(NamedTuple):
    value: Any
    fault: Fault | None
    standing: Standing
    # Only what is new since the last reply.
    decision: pb.Decision | None
    entries: list[bytes]
    warnings: list[str]


def packed(message: Any) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def kinds(decisions: pb.Decisions) -> Kinds:
    return frozenset(field.name for field, _ in decisions.ListFields())


def decisions(among: Kinds) -> pb.Decisions:
    return pb.Decisions(dispatch="dispatch" in among, relocation="relocation" in among)
