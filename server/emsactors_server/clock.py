"""Moves a run's clock. The worker advances in short slices, so that other calls get a turn."""

import asyncio
from time import monotonic

from grpc import StatusCode

from emsactors_client.v1 import simulator_pb2 as pb
from emsactors_server.faults import Fault, chosen, forbidden, within
from emsactors_server.run import Run

TICK_S = 0.05
# Time lost to a solve or a decision is not made up in a burst.
LONGEST_TICK_S = 0.25


class Clock:
    """One step or play at a time."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._halting = False

    @property
    def _moving(self) -> bool:
        return self._run.phase in (pb.PLAYING, pb.STEPPING)

    async def step(self, request: pb.StepRequest) -> None:
        run, goal = self._run, chosen(request, "goal", "goal")
        if goal in ("minutes", "until_min"):
            within(goal, getattr(request, goal), 0)
        elif goal == "to_decision":
            run.require_journal_room()
        await self._begin(pb.STEPPING)
        try:
            if not await self._advance(request, request.stop_at_decision or goal == "to_decision"):
                raise Fault(StatusCode.ABORTED, "", "The run was paused before the step's end.")
        finally:
            self._end()

    async def play(self, request: pb.PlayRequest) -> None:
        run, speed = self._run, None
        if request.HasField("minutes_per_second"):
            speed = within("minutes_per_second", request.minutes_per_second, 1e-6, 1e12)
        run.check()
        if run.phase != pb.PLAYING or self._halting:
            await self._begin(pb.PLAYING)
            run.background(self._play())
        run.minutes_per_second = speed
        run.announce()

    async def pause(self) -> None:
        run = self._run
        run.check()
        if self._moving:
            self._halting = True
            run.announce()
        while self._halting:
            await asyncio.wait([run.change])

    async def _begin(self, phase: pb.Phase.ValueType) -> None:
        run = self._run
        await run.restored()
        while self._halting and not run.fault:
            await asyncio.wait([run.change])
        run.check()
        run.require_live()
        if self._moving:
            doing = pb.Phase.Name(run.phase).lower()
            raise forbidden("run_id", f"the run is {doing} already. Pause it first.")
        run.phase = phase

    def _end(self) -> None:
        self._run.phase, self._run.minutes_per_second = pb.PAUSED, None
        self._halting = False
        self._run.announce()

    async def _advance(self, goal: pb.StepRequest | None, stop_at_decision: bool = False) -> bool:
        """False if it was paused on the way, or its speed was changed."""
        run, speed = self._run, self._run.minutes_per_second
        while not self._halting and run.minutes_per_second == speed:
            if await run.call("advance", goal) or (stop_at_decision and run.pending):
                return True
            goal = None
            while run.decider and not (self._halting or run.fault):
                await asyncio.wait([run.change])
        return False

    async def _play(self) -> None:
        run, last = self._run, monotonic()
        try:
            while not (self._halting or run.standing.finished):
                goal, now = pb.StepRequest(to_end=True), monotonic()
                if speed := run.minutes_per_second:
                    goal.minutes = speed * min(now - last, LONGEST_TICK_S)
                last = now
                await self._advance(goal)
                if speed and not (self._halting or run.standing.finished):
                    await asyncio.sleep(now + TICK_S - monotonic())
        except Fault as fault:
            # Nobody is waiting to be told.
            note, warnings = f"Playing stopped: {fault}", run.described.warnings
            if not run.fault and note not in warnings:
                warnings.append(note)
        finally:
            self._end()
