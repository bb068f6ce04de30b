"""One eSCL job: its documents in order, and what becomes of it when the client walks away."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import contextmanager
from uuid import uuid5

from emulator.escl import rules, words
from emulator.station import Station
from firmware_sim.findings import Finding
from firmware_sim.job import Job, JobState
from firmware_sim.scanner import (
    Claim,
    ImageInfo,
    ScanFile,
    ScanReport,
    ScanSettings,
    Source,
)

_CHUNK_BYTES = 256 * 2**10


class EsclJob:
    """Holds the scanner until its last document has left. It does not wait for DELETE."""

    def __init__(
        self, station: Station, claim: Claim, job: Job[ScanReport], settings: ScanSettings
    ) -> None:
        self.job = job
        self.report = job.report
        self.uuid = str(uuid5(station.chassis.uuid, f"escl/{job.id}"))
        self.path = f"{words.ROOT}/ScanJobs/{self.uuid}"
        self.created_s = station.chassis.clock.monotonic()
        self.retries = 0
        self._closed = self._timed_out = False
        self._station = station
        self._claim = claim
        self._asked = self.sent_count = 0
        self.sent_s: float | None = None
        self._is_listening: Callable[[], bool] | None = None
        self._file: ScanFile | None = None
        self._timer: asyncio.Task[None] | None = None
        self.scan = claim.start(job, settings, may_feed=self._wants_a_sheet)
        station.spawn(self._run(), f"scan job {job.id}")
        self._watch()

    @property
    def documents_to_send(self) -> int:
        """One that broke off is none: it could only be cut short again."""
        scan = self.scan
        done, count = scan.done, scan.file_count
        broken = done and (last := scan.file(count)) is not None and not last.complete
        return 0 if scan.canceled else count - broken - self.sent_count

    @property
    def sending(self) -> bool:
        return self._is_listening is not None

    @property
    def lingers(self) -> bool:
        """It has sent all it had, and its client has neither deleted it nor run out of time."""
        over = self.scan.done and not self.documents_to_send
        return over and not (self._closed or self._timed_out)

    @property
    def _has_answer(self) -> bool:
        """The engine's thread is done a moment before the job's state says how it ended."""
        return self.documents_to_send > 0 or (self.scan.done and self.job.ended)

    async def take_over(self) -> bool:
        """Wait for a transfer whose client has hung up to notice it. False if one is still live."""
        if self._is_listening and not self._is_listening():
            await self._station.until(lambda: not self.sending)
        return not self.sending

    @property
    def has_sheets_to_send(self) -> bool:
        busy = self.documents_to_send > 0 or not self.scan.done
        return busy and self.scan.settings.source is Source.FEEDER

    async def next_file(self) -> ScanFile | None:
        """The document to send now, as soon as it has begun. None if no more will come."""
        await self._station.until(lambda: self._has_answer)
        if not self.documents_to_send:
            return None
        if self._file and self._file.number > self.sent_count:
            self.retries += 1
        else:
            self._file = self.scan.file(self.sent_count + 1)
        return self._file

    async def image(self) -> ImageInfo | None:
        """The image last asked for, or before that the first one."""
        if self._file:
            return self._file.image
        await self._station.until(lambda: self.scan.done or self.scan.file_count > 0)
        file = self._file or self.scan.file(1)
        return file.image if file else None

    async def chunks(self, file: ScanFile) -> AsyncGenerator[bytes, None]:
        """From the start, also on a second try. It ends early if the scan breaks off."""
        offset = 0

        def has_news() -> bool:
            return file.complete or file.size > offset or self.scan.done

        while await self._station.until(has_news) and not self.scan.canceled:
            last = file.complete or self.scan.done
            if offset < file.size:
                chunk = file.read(offset, _CHUNK_BYTES)
                yield chunk
                offset += len(chunk)
                self.scan.release(file, max(0, offset - file.released))
                # A client that keeps up never makes `write` wait, and others need their turn.
                await asyncio.sleep(0)
            elif last:
                return

    async def sent(self, file: ScanFile) -> None:
        """Called before the reply ends, so that the client's next request finds the new state."""
        self.sent_count = file.number
        await self._station.until(self._waits_for_client)
        self.sent_s = self._station.chassis.clock.monotonic()
        self._free_if_over()

    @contextmanager
    def transfer(self, is_listening: Callable[[], bool]) -> Iterator[None]:
        """For the length of one NextDocument request."""
        self._is_listening = is_listening
        self._asked = self.sent_count + 1
        self._stop_watching()
        self._station.chassis.events.publish("scanner")
        try:
            yield
        finally:
            self._is_listening = None
            self._free_if_over()
            self._watch()
            self._station.chassis.events.publish("scanner")

    def close(self, reason: str = "the device was reset") -> None:
        """Cancel what is left, and expect nothing more of the client."""
        self._closed = True
        self._stop_watching()
        self.scan.cancel(reason)
        self._claim.release()

    def delete(self) -> None:
        """The scanner is free before DELETE, so another client's job may have come first."""
        self.close("the client deleted the job")
        if (finding := self._not_deleted()) in self.report.findings:
            self.report.findings.remove(finding)
            self.job.changed()

    def give_up(self) -> None:
        """The client has had its time."""
        self._stop_watching()
        if self._closed:
            return
        self._timed_out = True
        if self.documents_to_send or not self.scan.done:
            seconds = self._station.profile.escl.job_timeout_s
            finding = rules.JOB_ABANDONED(
                f"the client took {self.sent_count} documents, and then nothing for {seconds:g} s"
            )
            self.job.note(finding)
            self.scan.cancel(finding.message, JobState.ABORTED)
        self._claim.release()
        self.job.note(self._not_deleted())

    def _not_deleted(self) -> Finding:
        return rules.JOB_NOT_DELETED(f"no DELETE came for job {self.job.id}")

    def _stop_watching(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _watch(self) -> None:
        self._stop_watching()
        if not self._closed and not self.scan.canceled:
            self._timer = self._station.spawn(self._time_out(), f"timer of job {self.job.id}")

    async def _time_out(self) -> None:
        # A client may watch ScannerStatus for its first document. That time is the scanner's.
        await self._station.until(self._waits_for_client)
        await asyncio.sleep(self._station.profile.escl.job_timeout_s)
        self.give_up()

    def _waits_for_client(self) -> bool:
        return self._has_answer or self.scan.resting

    def _wants_a_sheet(self) -> bool:
        """Sheets that the client does not ask for stay in the feeder."""
        if self.scan.settings.one_file:
            return self.sending
        return self._asked > self.scan.file_count

    async def _run(self) -> None:
        try:
            await self._station.drive(self.scan.run())
        finally:
            self._free_if_over()

    def _free_if_over(self) -> None:
        if self.scan.done and not self.documents_to_send:
            self._claim.release()
