"""A server, and the runs on it."""

from collections.abc import Mapping
from os import PathLike
from time import sleep
from typing import Any, Self

from emsactors.domain.errors import warn
from emsactors_client import encoding
from emsactors_client.channel import Channel
from emsactors_client.simulation import RemoteSimulation
from emsactors_client.v1 import simulator_pb2 as pb


class Client:
    """`tls` is True to trust the usual authorities, or the path of a certificate to trust."""

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool | str | PathLike[str] = False,
    ) -> None:
        self._channel = Channel(address, token, tls)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """The runs stay on the server. Decisions that were taken over are handed back."""
        self._channel.close()

    def scenarios(self) -> list[str]:
        """The names of those bundled with the server."""
        return list(self._channel.call("ListScenarios", pb.ListScenariosRequest()).names)

    def runs(self) -> list[pb.Run]:
        """Oldest first."""
        return list(self._channel.call("ListRuns", pb.ListRunsRequest()).runs)

    def create(
        self,
        scenario: encoding.Source,
        settings: Mapping[str, Any] | None = None,
        *,
        replication: int = 0,
    ) -> RemoteSimulation:
        """From a bundled name, or a file, folder or dict, which is sent with its tables."""
        request = encoding.create_request(scenario, settings or {}, replication)
        run = self._channel.call("CreateRun", request).run
        for text in run.warnings:
            warn(text)
        return RemoteSimulation(self._channel, run)

    def open(self, run_id: str) -> RemoteSimulation:
        """A run that exists already. One that is being restored is waited for."""
        request = encoding.message(pb.GetRunRequest, run_id=run_id)
        while (run := self._channel.call("GetRun", request).run).status.phase == pb.RESTORING:
            sleep(0.05)
        for text in run.warnings:
            warn(text)
        return RemoteSimulation(self._channel, run)
