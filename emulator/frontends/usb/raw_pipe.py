"""The 7/1/2 interface: each document that comes down the pipe is a print job with no ticket."""

import contextlib
import functools
from collections.abc import AsyncIterator

from emulator.frontends.usb import rules
from emulator.frontends.usb.connection import PEER_NAME
from emulator.frontends.usb.framing import cut
from emulator.frontends.usb.pipe import Pipe, PipeClosed
from emulator.frontends.usb.raw_document import DOCUMENT_START, PAGE_START, RawDocument
from emulator.journal.record import Record, current
from emulator.printing import MAX_UNFINISHED_JOBS, start_job
from emulator.station import Station, finish_in_thread
from firmware_sim.events import Event
from firmware_sim.findings import Refusal
from firmware_sim.formats.raster.header import SYNC_WORD
from firmware_sim.printer.report import PrintReport
from firmware_sim.printer.ticket import Ticket
from firmware_sim.printer.upload import storage_failure

# A sender that is silent this long in the middle of a page is taken to have gone.
PAGE_STALL_S = 30.0
# The pause that ends a document once it has as many pages as it announced.
ALL_PAGES_QUIET_S = 0.5

_URL = "usb:raw"
_JOURNAL_BYTES = 4096


class RawPipe:
    def __init__(self, pipe: Pipe, station: Station) -> None:
        self._pipe = pipe
        self._station = station

    async def serve(self) -> None:
        """Until the pipe is closed. What the device had accepted by then is still printed."""
        unsubscribe = self._station.chassis.events.subscribe(self._on_event)
        try:
            await self._serve_documents()
        finally:
            unsubscribe()

    def _on_event(self, event: Event) -> None:
        """The buffer does not outlast the power."""
        if event.kind == "power" and not event.data["on"]:
            self._pipe.received.clear()

    async def _serve_documents(self) -> None:
        pipe, printer = self._pipe, self._station.device.printer
        assert printer
        after_pages = False
        while pipe.received or await self._more(None):
            if len(pipe.received) < len(PAGE_START):
                await self._more(ALL_PAGES_QUIET_S)
            resumed = after_pages and pipe.received.startswith(PAGE_START)
            if resumed:
                pipe.received[:0] = SYNC_WORD
            document = RawDocument()
            await self._print(self._read(document), resumed)
            after_pages = document.followed and not document.in_page
            # The pipe cannot refuse a document, so the next one waits in it.
            await self._station.until(lambda: len(printer.queue) < MAX_UNFINISHED_JOBS)

    async def _print(self, chunks: AsyncIterator[bytes], resumed: bool) -> None:
        """In the journal it is an exchange with no reply."""
        journal = self._station.journal
        record = Record(frontend="usb", client=PEER_NAME, method="WRITE", url=_URL)
        record.operation = "Print"
        journal.begin(record)
        before = current.set(record)
        try:
            await self._run_job(chunks, resumed, record)
        finally:
            current.reset(before)
            journal.end(record)

    async def _run_job(self, chunks: AsyncIterator[bytes], resumed: bool, record: Record) -> None:
        station = self._station
        report = PrintReport(ticket=Ticket(), protocol="raw", client=PEER_NAME)
        try:
            job = station.jobs.create(report)
        except OSError as error:
            station.note(storage_failure(error).finding)
            # The pipe cannot refuse a document, and the next one lies behind it.
            with contextlib.suppress(Refusal):
                async for chunk in chunks:
                    record.request.size_bytes += len(chunk)
            return
        record.job = job.id
        if resumed:
            job.note(rules.RAW_RESUMED("a page header came with no RaS2 before it"))
        printing = start_job(station, job)
        upload = printing.open_document("application/octet-stream")
        try:
            async for chunk in chunks:
                record.request.size_bytes += len(chunk)
                # Enough to show what it was. The job has all of it.
                if len(record.request.start) < _JOURNAL_BYTES:
                    station.journal.keep(record, record.request, chunk[:_JOURNAL_BYTES])
                await station.until(lambda: upload.ready)
                if upload.wanted:
                    await finish_in_thread(functools.partial(upload.write, chunk))
        except Refusal as refusal:
            upload.fail(refusal.finding, reason="submission-interrupted")
        else:
            upload.finish()
            record.complete = True
        printing.close()

    async def _read(self, document: RawDocument) -> AsyncIterator[bytes]:
        """One document. Raises `Refusal` if it breaks off."""
        received = self._pipe.received
        while True:
            data = bytes(received)
            count = await finish_in_thread(functools.partial(document.claim, data))
            del received[:count]
            if count:
                yield data[:count]
            if document.over:
                return
            left = len(data) - count
            if len(received) == left and not await self._more(self._patience_s(document)):
                break
            # Its sender has given up on a page and started afresh.
            if received.startswith(DOCUMENT_START, left):
                yield cut(received, left)
                if document.in_page:
                    raise Refusal(rules.RAW_INTERRUPTED("a new document began inside a page"))
                return
        yield cut(received, len(received))
        if self._pipe.closed and document.lacks_pages:
            raise Refusal(rules.RAW_INTERRUPTED("the interface was reset or unplugged"))
        if document.in_page:
            raise Refusal(rules.RAW_INTERRUPTED(f"no data came for {PAGE_STALL_S:g} seconds"))

    def _patience_s(self, document: RawDocument) -> float:
        quiet_s = self._station.profile.usb.raw_quiet_s
        if document.in_page:
            return max(PAGE_STALL_S, quiet_s)
        if document.has_all_pages and not self._pipe.received:
            return min(ALL_PAGES_QUIET_S, quiet_s)
        return quiet_s

    async def _more(self, timeout_s: float | None) -> bool:
        try:
            return await self._pipe.more(timeout_s)
        except PipeClosed:
            return False
