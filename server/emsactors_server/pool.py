"""Worker processes, started ahead of need because importing Mesa takes seconds."""

import asyncio
import os
import pickle
import subprocess
import sys
from collections import deque
from contextlib import suppress
from typing import Any

from emsactors_server.faults import stopping
from emsactors_server.link import LENGTH, packed
from emsactors_server.options import TOKEN_VARIABLE

# Beyond the spares, this many workers of deleted runs are kept for new ones.
KEPT = 3
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process

    @property
    def alive(self) -> bool:
        return self.process.returncode is None

    async def ask(self, message: Any) -> Any:
        """One at a time, and never to be cancelled. Raises EOFError if the worker has died."""
        requests, replies = self.process.stdin, self.process.stdout
        assert requests and replies
        requests.write(packed(message))
        (length,) = LENGTH.unpack(await replies.readexactly(LENGTH.size))
        return pickle.loads(await replies.readexactly(length))

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            self.process.kill()


class Pool:
    def __init__(self, spares: int) -> None:
        self._spares = spares
        self._idle: deque[Worker] = deque()
        self._started: list[Worker] = []
        self._starting = asyncio.Lock()
        self._closed = False

    async def fill(self) -> None:
        async with self._starting:
            while len(self._idle) < self._spares:
                self._idle.append(await self._start())

    async def take(self) -> Worker:
        async with self._starting:
            self._idle = deque(worker for worker in self._idle if worker.alive)
            while len(self._idle) <= self._spares:
                self._idle.append(await self._start())
            return self._idle.popleft()

    def give_back(self, worker: Worker) -> None:
        """Takes one that has no call in hand."""
        assert worker.process.stdin
        if worker.alive and len(self._idle) < self._spares + KEPT:
            worker.process.stdin.write(packed(None))
            self._idle.appendleft(worker)
        else:
            worker.kill()

    async def close(self) -> None:
        async with self._starting:
            self._closed = True
        for worker in self._started:
            worker.kill()
        for worker in self._started:
            await worker.process.wait()

    async def _start(self) -> Worker:
        if self._closed:
            raise stopping()
        environment = ONE_THREAD | {k: v for k, v in os.environ.items() if k != TOKEN_VARIABLE}
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "emsactors_server.worker", str(os.getpid())),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            # Out of reach of Ctrl-C, on which SCIP would cut a solve short and change the run.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        worker = Worker(process)
        self._started = [*(other for other in self._started if other.alive), worker]
        return worker
