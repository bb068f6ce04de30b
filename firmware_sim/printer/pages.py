"""From the documents in the spool to pages: bitmaps that lie indexed in the job's folder."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import BinaryIO

from firmware_sim.events import Events
from firmware_sim.findings import Refusal
from firmware_sim.formats.raster.conformance import require_decodable
from firmware_sim.formats.raster.header import SYNC_WORD
from firmware_sim.formats.raster.lines import Scanner
from firmware_sim.formats.raster.parser import MAX_PAGES, RasterPage
from firmware_sim.formats.raster.writer import encode_rows
from firmware_sim.printer import documents, rules
from firmware_sim.printer.report import Page
from firmware_sim.printer.source import ARRIVING, Bitmap, Failure, Interpreter, Source
from firmware_sim.printer.upload import Upload
from firmware_sim.steps import PIXEL_WORK, Steps, Wait

MAX_RENDERED_BYTES = 16 * 2**30

Pages = Generator[Page | Wait | None, None, int]


def read_document(upload: Upload, events: Events, wanted: Callable[[int], bool]) -> Pages:
    """Yields pages as they become whole, and returns how many the document has.

    Raster pages all come, since their places matter; of the others, only those `wanted`.
    """
    source = upload.source
    while not (upload.media_type or source.complete):
        yield Wait(ARRIVING, lambda: bool(upload.media_type) or source.complete)
    if upload.media_type in documents.RASTERS:
        return (yield from _raster(upload, events))
    yield PIXEL_WORK
    if interpreter := documents.interpreter(upload.media_type or ""):
        return (yield from _interpreted(source, interpreter, events, wanted))
    yield from source.whole()
    if source.size_bytes:
        problem = f"{source.size_bytes} bytes of {upload.media_type} were stored, and not rendered"
        source.note(rules.NOT_RENDERED(problem))
    else:
        source.note(rules.EMPTY_DOCUMENT("the document has no data"))
    return 0


def _raster(upload: Upload, events: Events) -> Pages:
    source = upload.source
    count = 0
    while not source.complete or upload.pages:
        if upload.pages:
            count += 1
            page = upload.pages.popleft()
            events.publish("spool", job=source.job.id)
            yield _record(source, page, source.path.name)
        else:
            yield Wait(ARRIVING, lambda: bool(upload.pages) or source.complete)
    yield from source.whole()
    return count


def _interpreted(
    source: Source, interpreter: Interpreter, events: Events, wanted: Callable[[int], bool]
) -> Pages:
    name = f"render-{source.number}.pwg"
    count = 0
    with (source.job.folder / name).open("wb") as file, closing(interpreter(source)) as items:
        file.write(SYNC_WORD)
        for item in items:
            if not isinstance(item, Bitmap):
                if source.read_bytes is not None and not source.complete:
                    events.publish("spool", job=source.job.id)
                yield item
                continue
            count = item.number
            if wanted(item.number):
                require_decodable(item.header, item.number, 0, apple=True)
                documents.require_line_fits(source.profile, item.header, item.number)
                page = yield from _store(item, file)
                yield _record(source, page, name)
            else:
                yield None
    # An interpreter may know the end of its document before the upload does.
    source.read_bytes = None
    events.publish("spool", job=source.job.id)
    yield from source.whole()
    return count


def _store(bitmap: Bitmap, file: BinaryIO) -> Steps[RasterPage]:
    header = bitmap.header
    file.write(header.pack())
    page = RasterPage(bitmap.number, header, file.tell())
    scanner = Scanner(header.width, header.height, header.bits_per_pixel, header.raster_type.white)
    bands: Iterator[bytes] = (encode_rows(header, band) for band in bitmap.bands)
    for encoded in bands:
        scanner.scan(encoded, 0, 0, header.height)
        page.size_bytes += file.write(encoded)
        if page.offset + page.size_bytes > MAX_RENDERED_BYTES:
            raise too_large(f"a document may render to {MAX_RENDERED_BYTES >> 30} GiB at most")
        yield None
    if scanner.row != header.height:
        raise ValueError(f"an interpreter gave {scanner.row} of {header.height} rows")
    file.flush()
    page.ink_box = scanner.ink_box
    return page


def _record(source: Source, found: RasterPage, file: str) -> Page:
    pages = source.job.report.pages
    if len(pages) >= MAX_PAGES:
        raise too_large(f"a job has at most {MAX_PAGES} pages")
    page = Page(
        number=len(pages) + 1,
        document=source.number,
        document_page=found.number,
        raster_type=found.header.raster_type.keyword,
        header=found.header,
        file=file,
        offset=found.offset,
        size_bytes=found.size_bytes,
        ink_box=found.ink_box,
        rendered=file != source.path.name,
    )
    pages.append(page)
    return page


def too_large(problem: str) -> Refusal:
    return Failure(rules.TOO_LARGE(problem), "document-unprintable-error")
