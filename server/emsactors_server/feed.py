"""What watchers read. A watcher is only a place in the history, so a slow one costs nothing."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from time import monotonic
from typing import Any

from grpc import StatusCode

from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_server.faults import Fault, over_limit, within
from emsactors_server.run import Run

PAGE, PAGES_KEPT = 2048, 16
# A watcher that has caught up rests this long, so that tiny steps share a message.
REST_S = 0.01


class Feed:
    """Watchers share what is fetched from the worker: the latest snapshot, and a few pages."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._watchers = 0
        self._pages: dict[int, pb.Events] = {}
        self._snapshot = pb.Snapshot()
        self._snapshot_stale: asyncio.Future[None] | None = None
        self._fetching = asyncio.Lock()

    async def snapshot(self) -> pb.Snapshot:
        run = self._run
        run.check()
        async with self._fetching:
            if not self._snapshot_stale or self._snapshot_stale.done():
                change = run.change
                self._snapshot, self._snapshot_stale = await run.call("snapshot"), change
            return self._snapshot

    async def events(self, start: int, stop: int | None = None) -> pb.Events:
        """From `start` to the end of its page at most."""
        await self._run.restored()
        count = self._check_start(start, "start")
        first = start - start % PAGE
        stop = min(count, first + PAGE, count if stop is None else stop)
        if stop <= start:
            return pb.Events()
        page = await self._page(first, stop)
        if start == first and stop == first + PAGE:
            return page
        return pb.Events(events=page.events[start - first : stop - first])

    def _check_start(self, start: int, field: str) -> int:
        self._run.check()
        if start > (count := self._run.standing.moment.event_count):
            cause = (
                f"{start} is beyond the history, which has {count} events. Give {count} or less."
            )
            raise Fault(StatusCode.OUT_OF_RANGE, field, cause)
        return count

    async def _page(self, first: int, stop: int) -> pb.Events:
        if (page := self._pages.get(first)) and first + len(page.events) >= stop:
            return page
        async with self._fetching:
            page = self._pages.get(first) or pb.Events()
            if (end := first + len(page.events)) < stop:
                page.MergeFrom(await self._run.call("events", end, first + PAGE))
            self._pages.pop(first, None)
            self._pages[first] = page
            if len(self._pages) > PAGES_KEPT:
                del self._pages[next(iter(self._pages))]
        return page

    async def watch(self, request: pb.WatchRequest, stream: Any) -> None:
        if self._watchers >= (most := self._run.limits.watchers):
            raise over_limit("run_id", f"it has {most} watchers", "watchers", most, "Wait")
        if request.HasField("frame_interval_s"):
            responses = self._frames(within("frame_interval_s", request.frame_interval_s, REST_S))
        else:
            responses = self._events(request.from_event if request.HasField("from_event") else None)
        self._watchers += 1
        try:
            async with aclosing(responses):
                async for response in responses:
                    await stream.write(response)
        finally:
            self._watchers -= 1

    async def _events(self, cursor: int | None) -> AsyncGenerator[pb.WatchResponse]:
        run, told = self._run, None
        await run.restored()
        if cursor is None:
            snapshot = await self.snapshot()
            cursor, told = snapshot.event_count, run.status()
            yield pb.WatchResponse(status=told, snapshot=snapshot)
        while True:
            change = run.change
            if cursor < self._check_start(cursor, "from_event"):
                page = await self.events(cursor)
                cursor, told = cursor + len(page.events), run.status()
                yield pb.WatchResponse(status=told, events=page)
                if cursor % PAGE:
                    await asyncio.sleep(REST_S)
            elif told != (status := run.status()):
                yield pb.WatchResponse(status=(told := status))
                await asyncio.sleep(REST_S)
            elif run.standing.finished or run.standing.read_only:
                return
            else:
                await asyncio.wait([change])

    async def _frames(self, interval_s: float) -> AsyncGenerator[pb.WatchResponse]:
        run = self._run
        while True:
            due, change, finished = monotonic() + interval_s, run.change, run.standing.finished
            snapshot = await self.snapshot()
            yield pb.WatchResponse(status=run.status(), snapshot=snapshot)
            if finished:
                return
            await asyncio.wait([change])
            # The last frame, and the news that the run is gone, do not wait for the interval.
            while (left_s := due - monotonic()) > 0 and not (run.fault or run.standing.finished):
                await asyncio.sleep(min(left_s, 0.1))
