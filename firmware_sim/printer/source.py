"""What an interpreter of a document format is given, and what it gives back.

An interpreter is a generator over one `Source`, listed in `documents.INTERPRETERS`. The engine runs
it when the job's turn has come, perhaps before the upload has ended. It yields a `Bitmap` for each
page, None between pieces of work, and whatever `Wait` the source hands it. It notes findings with
`Source.note`, and stops the job by raising `Refusal`, or `Failure` to choose the reason.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from firmware_sim.findings import Finding, Refusal
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.octets import Octets
from firmware_sim.job import Job
from firmware_sim.printer.report import PrintReport
from firmware_sim.printer.status import Tray
from firmware_sim.printer.ticket import Ticket
from firmware_sim.profile.printer import PrinterProfile
from firmware_sim.steps import Steps, Wait

__all__ = ["Bitmap", "Failure", "Interpreter", "Source"]

ARRIVING = "the document is still arriving"
_CHUNK_BYTES = 64 * 2**10


class Failure(Refusal):
    """Why a job is aborted. `reason` is a job-state-reasons keyword."""

    def __init__(self, finding: Finding, reason: str = "document-format-error") -> None:
        super().__init__(finding)
        self.reason = reason


@dataclass(frozen=True, slots=True)
class Bitmap:
    """Page `number` of the document, upright, as bands of whole lines of `header`'s type.

    The bands are asked for before the interpreter goes on, unless page-ranges leaves the page out.
    """

    number: int
    header: PageHeader
    bands: Iterable[Octets]


@dataclass(kw_only=True)
class Source:
    """A document in the spool. `size_bytes` of it are in `path`; `complete` says that is all.

    `read_bytes` is how far `chunks` has come.
    """

    job: Job[PrintReport]
    profile: PrinterProfile
    number: int
    path: Path
    trays: Callable[[], tuple[Tray, ...]]
    password: str | None = None
    size_bytes: int = 0
    complete: bool = False
    broken: Failure | None = None
    read_bytes: int | None = None

    def ticket(self, page: int) -> Ticket:
        return self.job.report.ticket.for_page(self.number, page)

    def layout_ticket(self, page: int) -> Ticket:
        """A ticket that names a tray and no size means the size that is in that tray now."""
        ticket = self.ticket(page)
        media = ticket.media
        for tray in self.trays():
            if media and not media.size and tray.source == media.source:
                size = self.profile.find_media(tray.media)
                return replace(ticket, media=replace(media, size=size))
        return ticket

    def place(self, finding: Finding) -> Finding:
        return finding.in_document(self.number)

    def note(self, finding: Finding) -> None:
        self.job.note(self.place(finding))

    def more(self, than: int) -> Wait:
        """Until there are more bytes than that, or no more can come."""
        return Wait(ARRIVING, lambda: self.complete or self.size_bytes > than)

    def whole(self) -> Steps[None]:
        """Wait for the end of the upload. Raises its `Failure` if it broke off."""
        while not self.complete:
            yield Wait(ARRIVING, lambda: self.complete)
        if self.broken:
            raise self.broken

    def chunks(self) -> Iterator[bytes | Wait]:
        """The bytes in order, as they arrive. Yield each `Wait` on. Raises as `whole` does."""
        with self.path.open("rb", buffering=0) as file:
            offset = 0
            while not self.complete or offset < self.size_bytes:
                if offset < self.size_bytes and (chunk := file.read(_CHUNK_BYTES)):
                    offset = self.read_bytes = offset + len(chunk)
                    yield chunk
                elif offset < self.size_bytes:
                    raise OSError(f"{self.path.name} has been cut short")
                else:
                    yield self.more(offset)
        if self.broken:
            raise self.broken


Interpreter = Callable[[Source], Generator[Bitmap | Wait | None, None, None]]
