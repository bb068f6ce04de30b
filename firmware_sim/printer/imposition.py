"""From a job's documents to sheets, in the order in which they come out: pairs, ranges, copies."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby

from firmware_sim.chassis import Chassis
from firmware_sim.findings import Finding, Refusal
from firmware_sim.formats.raster.check import Habits
from firmware_sim.formats.raster.header import PWG_RASTER
from firmware_sim.printer.pages import read_document
from firmware_sim.printer.processing import Impression, Processor
from firmware_sim.printer.report import Page
from firmware_sim.printer.source import Failure
from firmware_sim.printer.ticket import DocumentHandling, PageDelivery, Sides, Ticket, selects
from firmware_sim.printer.upload import Upload
from firmware_sim.steps import Wait

_JOINED = (DocumentHandling.SINGLE, DocumentHandling.SINGLE_NEW_SHEET)
_REVERSED = (PageDelivery.REVERSE_ORDER_FACE_DOWN, PageDelivery.REVERSE_ORDER_FACE_UP)


@dataclass(frozen=True, slots=True)
class Plan:
    """A sheet to be fed. One that is `inserted` takes only its media from `front`.

    Sheets with the same `group` and `copy` are a set.
    """

    front: Impression
    back: Impression | None = None
    inserted: bool = False
    group: int = 1
    copy: int = 1
    back_first: bool = False


Plans = Generator[Plan | Wait | None, None, None]


class Imposer:
    """`uploads` grows until `closed()` holds. `vet` may raise to stop the job before a page."""

    def __init__(
        self,
        chassis: Chassis,
        ticket: Ticket,
        uploads: Sequence[Upload],
        closed: Callable[[], bool],
        vet: Callable[[Page], None],
    ) -> None:
        self._events = chassis.events
        self._ticket = ticket
        self._uploads = uploads
        self._closed = closed
        self._vet = vet
        self._front: Impression | None = None
        self.page_count = 0

    def plans(self) -> Plans:
        """After damage, it yields the first copy of what came before, and then raises."""
        ticket = self._ticket
        copies = ticket.copies or 1
        backwards = ticket.page_delivery in _REVERSED
        by_document = copies > 1 and ticket.document_handling == DocumentHandling.UNCOLLATED
        if not (backwards or by_document):
            yield from self._streamed(copies)
            return
        # These orders depend on what is still to come.
        originals: list[Plan] = []
        try:
            with closing(self._originals()) as items:
                for item in items:
                    if isinstance(item, Plan):
                        originals.append(replace(item, back_first=backwards))
                    else:
                        yield item
        except Refusal:
            yield from self._repeated(originals[::-1] if backwards else originals, [1])
            raise
        originals = originals[::-1] if backwards else originals
        each = range(1, copies + 1)
        # For one document, clients such as CUPS mean uncollated sheets by this, as printers do.
        if ticket.collate is False or (
            by_document and not ticket.collate and len(self._uploads) == 1
        ):
            for plan in originals:
                yield from self._repeated([plan], each)
        elif by_document:
            for _, plans in groupby(originals, key=lambda plan: plan.group):
                yield from self._repeated(list(plans), each)
        else:
            yield from self._repeated(originals, each)

    def _streamed(self, copies: int) -> Plans:
        at_once = copies if self._ticket.collate is False else 1
        originals: list[Plan] = []
        with closing(self._originals()) as items:
            for item in items:
                if isinstance(item, Plan):
                    originals.append(item)
                    yield from self._repeated([item], range(1, at_once + 1))
                else:
                    yield item
        yield from self._repeated(originals, range(at_once + 1, copies + 1))

    @staticmethod
    def _repeated(plans: list[Plan], copies: Iterable[int]) -> Iterator[Plan]:
        for copy in copies:
            for plan in plans:
                # NumCopies counts only where the ticket asks for one copy.
                for extra in range(1 if plan.inserted else plan.front.copies):
                    yield replace(plan, copy=copy + extra)

    def _originals(self) -> Plans:
        """One copy of the job."""
        done = 0
        while not self._closed() or done < len(self._uploads):
            if done == len(self._uploads):
                yield self._next_document(done)
                continue
            upload = self._uploads[done]
            try:
                yield from self._document(upload)
            except Refusal as refusal:
                yield from self._flush()
                reason = refusal.reason if isinstance(refusal, Failure) else "document-format-error"
                raise Failure(upload.source.place(refusal.finding), reason) from None
            if self._ticket.document_handling != DocumentHandling.SINGLE:
                yield from self._flush()
            done += 1
        yield from self._flush()

    def _next_document(self, done: int) -> Wait:
        return Wait("the job is still open", lambda: self._closed() or len(self._uploads) > done)

    def _document(self, upload: Upload) -> Plans:
        source = upload.source
        # RFC 8011 §5.2.7: ranges count through documents that are joined into one.
        before = self.page_count if self._ticket.document_handling in _JOINED else 0
        habits = Habits()

        def note(finding: Finding) -> None:
            if habits.is_news(finding):
                source.note(finding)

        def wanted(number: int) -> bool:
            return selects(self._ticket.page_ranges, before + number)

        processor = None
        with closing(read_document(upload, self._events, wanted)) as pages:
            while True:
                try:
                    item = next(pages)
                except StopIteration as stop:
                    self.page_count += stop.value
                    return
                if not isinstance(item, Page):
                    yield item
                    continue
                if processor is None:
                    profile = source.profile.for_format(upload.media_type or "")
                    source.job.report.sheet_back = profile.sheet_back
                    is_pwg = upload.media_type == PWG_RASTER
                    processor = Processor(profile, note, has_transforms=is_pwg)
                impression = processor.process(item, source.ticket(item.document_page))
                self._vet(item)
                if wanted(item.document_page):
                    yield from self._pair(impression)
                yield None

    def _pair(self, impression: Impression) -> Iterator[Plan]:
        if self._front and impression.can_back(self._front):
            front, self._front = self._front, None
            yield self._plan(front, impression)
            return
        yield from self._flush()
        if impression.insert_sheet:
            yield replace(self._plan(impression), inserted=True)
        self._front = impression
        if impression.stock.sides == Sides.ONE_SIDED:
            yield from self._flush()

    def _flush(self) -> Iterator[Plan]:
        if self._front:
            front, self._front = self._front, None
            yield self._plan(front)

    def _plan(self, front: Impression, back: Impression | None = None) -> Plan:
        joined = self._ticket.document_handling in _JOINED
        return Plan(front, back, group=1 if joined else front.page.document)
