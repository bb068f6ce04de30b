"""A device inside the daemon: what every door and frontend needs to reach it and wait on it."""

import asyncio
import contextlib
import contextvars
import logging
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, TypeVar, TypeVarTuple

from emulator.certificate import Certificate
from emulator.journal.record import Journal
from emulator.store import JobStore
from firmware_sim.chassis import Chassis
from firmware_sim.device import Device
from firmware_sim.events import Event
from firmware_sim.findings import Finding
from firmware_sim.steps import PIXEL_WORK, Steps, Wait

log = logging.getLogger("inkless")

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

MAX_LOOSE_FINDINGS = 200
# An engine gives its thread back this often, so that many devices share a few threads fairly.
_SLICE_S = 0.05
_LOOP_SLICE_S = 0.002


class Station:
    """Made on the event loop. `key` names the device's folder and its lines in the log."""

    def __init__(
        self, key: str, chassis: Chassis, folder: Path, jobs: JobStore, certificate: Certificate
    ) -> None:
        self.key = key
        self.chassis = chassis
        self.profile = chassis.profile
        self.device = Device(chassis)
        self.jobs = jobs
        self.certificate = certificate
        self.on_job: tuple[str, ...] = ()
        self.journal = Journal(chassis.events)
        self.findings: deque[Finding] = deque(maxlen=MAX_LOOSE_FINDINGS)
        self._scratch = folder / "scratch"
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._loop = asyncio.get_running_loop()
        self._loop_thread = threading.get_ident()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._waiters: dict[asyncio.Future[None], Callable[[], bool]] = {}
        self._wake_due = False
        self._unsubscribe = chassis.events.subscribe(self._on_event)

    def scratch(self) -> Path:
        """A folder for temporary files. What a killed daemon left in it goes at the next start."""
        self._scratch.mkdir(exist_ok=True)
        return self._scratch

    def note(self, finding: Finding) -> None:
        """Record a finding that belongs to no job. Those that do go to `Job.note`."""
        self.findings.append(finding)
        self.chassis.events.publish("finding", job=None, finding=finding)

    async def until(self, holds: Callable[[], bool], timeout_s: float | None = None) -> bool:
        """Wait for a condition, which is tested again after each event. False on time-out."""
        waiter = self._loop.create_future()
        # Listed before the first test: another thread may make it true at any moment.
        self._waiters[waiter] = holds
        try:
            if not holds():
                async with asyncio.timeout(timeout_s):
                    await waiter
        except TimeoutError:
            return holds()
        finally:
            del self._waiters[waiter]
        return True

    async def drive(self, steps: Steps[T], *, light: bool = False) -> T:
        """Run an engine: its work in threads, its waits on the loop. Cancelling closes it.

        A `light` one stays on the loop until it yields `PIXEL_WORK`, because handing a short step
        to a thread costs more than the step.
        """
        try:
            while True:
                if light:
                    outcome = _run_slice(steps, _LOOP_SLICE_S)
                    light = outcome is not PIXEL_WORK
                else:
                    outcome = await finish_in_thread(lambda: _run_slice(steps, _SLICE_S))
                if isinstance(outcome, StopIteration):
                    result: T = outcome.value
                    return result
                if outcome is not None:
                    await self.until(outcome.until or (lambda: False), outcome.seconds)
                if light:
                    await asyncio.sleep(0)
        finally:
            steps.close()

    def call_soon(self, callback: Callable[[*Ts], object], *arguments: *Ts) -> None:
        """On the loop, from any thread. Only another thread has to wake the loop for it."""
        if threading.get_ident() == self._loop_thread:
            self._loop.call_soon(callback, *arguments)
        else:
            self._loop.call_soon_threadsafe(callback, *arguments)

    def spawn(self, work: Coroutine[Any, Any, T], name: str) -> asyncio.Task[T]:
        """Start a task that ends with the device at the latest. A failure is logged as our bug."""
        task = self._loop.create_task(work, name=f"{self.key}: {name}")
        self._tasks.add(task)
        task.add_done_callback(self._reap)
        return task

    async def close(self) -> None:
        tasks = list(self._tasks)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self.jobs.close()
        self._unsubscribe()

    def _reap(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and task.exception():
            log.error("a bug in Inkless ended %s", task.get_name(), exc_info=task.exception())

    def _on_event(self, event: Event) -> None:
        if self._waiters and not self._wake_due:
            self._wake_due = True
            self.call_soon(self._wake)

    def _wake(self) -> None:
        self._wake_due = False
        for waiter, holds in tuple(self._waiters.items()):
            if not waiter.done() and holds():
                waiter.set_result(None)


async def finish_in_thread(work: Callable[[], T]) -> T:
    """As `asyncio.to_thread`, but a cancelled caller waits for the work before it cleans up."""
    # Not a task, which the end of `asyncio.run` would cancel while its thread goes on.
    running = asyncio.get_running_loop().run_in_executor(None, contextvars.copy_context().run, work)
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        while not running.done():
            with contextlib.suppress(asyncio.CancelledError):
                await asyncio.wait([running])
        if not running.cancelled():
            running.exception()  # Nobody is left to want it.
        raise


def _run_slice(steps: Steps[Any], seconds: float) -> Wait | StopIteration | None:
    deadline = time.monotonic() + seconds
    try:
        while (wait := next(steps)) is None and time.monotonic() < deadline:
            pass
    except StopIteration as stop:
        return stop
    return wait
