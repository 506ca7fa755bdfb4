"""All that it takes to play a run again: how it was made, what was done to it, where it stands."""

import asyncio
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from io import FileIO
from pathlib import Path
from time import time
from typing import Any, Self

from google.protobuf import json_format
from google.protobuf.message import Message

from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_server.link import Moment

FORMAT = 1
# The position is overwritten in place by one short write, which a killed process cannot tear.
POSITION_BYTES = 192


class Unreadable(Exception):
    pass


@cache
def own_version() -> str:
    try:
        return version("emsactors")
    except PackageNotFoundError:  # run from a checkout
        return "unknown"


def as_json(message: Message) -> dict[str, Any]:
    return json_format.MessageToDict(message, preserving_proto_field_name=True)


def line(content: dict[str, Any]) -> bytes:
    return json.dumps(content).encode() + b"\n"


def moment_of(content: dict[str, Any]) -> Moment:
    return Moment(*(type(zero)(content[name]) for name, zero in Moment()._asdict().items()))


@dataclass
class Journal:
    """Kept in memory for forks, and after `save` on disk too."""

    create: pb.CreateRunRequest
    forked_from: str = ""
    entries: list[bytes] = field(default_factory=list)
    moment: Moment | None = None
    """None until the run has first been opened."""
    written_by: str = field(default_factory=own_version)
    path: Path | None = None
    created_s: float = field(default_factory=time)

    def __post_init__(self) -> None:
        self.size = sum(map(len, self.entries))
        self._position: FileIO | None = None

    @classmethod
    def read(cls, path: Path) -> Self:
        data = path.read_bytes()
        # A last line without its end was never acknowledged.
        whole = data[: data.rfind(b"\n") + 1]
        header, *entries = whole.splitlines(keepends=True) or [b""]
        number, moment = 1, Moment()
        try:
            head = json.loads(header)
            if head["format"] != FORMAT:
                raise Unreadable(
                    f"it has format {head['format']!r}, and this version reads format {FORMAT}. "
                    "Install a newer emsactors."
                )
            create = json_format.ParseDict(head["create"], pb.CreateRunRequest())
            forked_from, written_by = str(head["forked_from"]), str(head["emsactors"])
            created_s = float(head["created_s"])
            for entry in entries:
                number += 1
                moment = moment_of(json.loads(entry))
        except (ValueError, KeyError, TypeError, json_format.Error):
            raise Unreadable(f"line {number} is damaged. Put back a copy of the file.") from None
        last = _position(path, len(entries)) or (moment if entries else None)
        if len(whole) < len(data):
            os.truncate(path, len(whole))
        return cls(create, forked_from, entries, last, written_by, path, created_s)

    def save(self, path: Path) -> None:
        """Blocks. The journal appears whole or not at all."""
        head = {"format": FORMAT, "emsactors": self.written_by, "created_s": self.created_s}
        head |= {"forked_from": self.forked_from, "create": as_json(self.create)}
        draft, self.path = path.with_suffix(".draft"), path
        try:
            _append(draft, [line(head), *self.entries])
            self._mark()
            draft.replace(path)
            sync_folder(path.parent)
        except OSError:
            with suppress(OSError):
                self.erase()
            raise

    async def record(self, entries: list[bytes], moment: Moment) -> None:
        if entries and self.path:
            await asyncio.to_thread(_append, self.path, entries, create=False)
        if entries or moment != self.moment:
            self.entries += entries
            self.size += sum(map(len, entries))
            self.moment = moment
            self._mark()

    def _mark(self) -> None:
        if not (self.path and self.moment):
            return
        if not self._position:
            name = self.path.with_suffix(".position")
            self._position = FileIO(name, "w", opener=_private(without=os.O_TRUNC))
        content = self.moment._asdict() | {"entries": len(self.entries)}
        self._position.seek(0)
        self._position.write(json.dumps(content).encode().ljust(POSITION_BYTES - 1) + b"\n")

    def close(self) -> None:
        if self._position:
            os.fsync(self._position.fileno())
            self._position.close()
        self._position = self.path = None

    def erase(self) -> None:
        path = self.path
        self.close()
        if path:
            for suffix in (".journal", ".position", ".draft"):
                path.with_suffix(suffix).unlink(missing_ok=True)
            sync_folder(path.parent)


def _position(path: Path, entries: int) -> Moment | None:
    """Where the run stood, unless the journal knows of something later."""
    try:
        content = json.loads(path.with_suffix(".position").read_bytes())
        moment, after = moment_of(content), int(content["entries"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None  # it is not flushed at each step, so a power cut can lose it
    if after > entries:
        raise Unreadable(f"it has {entries} of its {after} entries. Put back a copy of the file.")
    return moment if after == entries else None


def _private(without: int = 0) -> Any:
    # A scenario may hold a real call log.
    return lambda name, flags: os.open(name, flags & ~without, 0o600)


def _append(path: Path, lines: Sequence[bytes], create: bool = True) -> None:
    with open(path, "ab", opener=_private(without=0 if create else os.O_CREAT)) as file:
        file.writelines(lines)
        file.flush()
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
