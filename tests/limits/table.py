"""The table of docs/limits.md. Its figures come from the code, and a test names each key."""

from emulator import certificate, store, web
from emulator.cli import scan as scan_command
from emulator.cli import serve
from emulator.clone import dumps
from emulator.control import buttons, endpoint, events, jobs, paper
from emulator.escl import door as escl_door
from emulator.escl import markup
from emulator.frontends import tcp
from emulator.frontends.usb import framing, host_http, http_pipe, usbip, usbip_wire
from emulator.ipp import body, codec, submission, subscription, subscriptions
from emulator.journal import record
from emulator.station import MAX_LOOSE_FINDINGS
from emulator.twain import blocks, jsontext, protocol, replies, session
from emulator.twain.task import items, stream
from firmware_sim import faults, findings, stack
from firmware_sim.formats.pdf import limits as pdf
from firmware_sim.formats.pdf import render
from firmware_sim.formats.pdf.write import output
from firmware_sim.formats.raster import conformance, parser
from firmware_sim.paper import limits as originals
from firmware_sim.printer import engine, jpeg, pages, print_job
from firmware_sim.profile import load, load_profile
from firmware_sim.scanner import paper_path, signing

_USUAL = load_profile("office-mfp")


def size(count):
    unit, shift = next(
        (u, s)
        for u, s in (("GiB", 30), ("MiB", 20), ("KiB", 10), ("bytes", 0))
        if count % (1 << s) == 0
    )
    return f"{count >> shift:,} {unit}"


def seconds(count):
    return f"{count:,.0f} s"


def setting(key, show="{:,}".format):
    value = _USUAL
    for name in key.split("."):
        value = getattr(value, name)
    return f"`{key}`, {show(value)}"


_IPP_SIZE = "`client-error-request-entity-too-large`"
_PRINT = "`print.too-large`"
_PDF = "`pdf.limit`"
_USBIP = "The connection is closed, with `usb.bad-usbip`"
_REFUSED = "400, or exit status 2"
_OLDEST = "The oldest go"

# Area: key, what is limited, the limit, what happens past it.
LIMITS = {
    "HTTP": [
        ("connections", "Connections to one device", tcp.MAX_CONNECTIONS, "503"),
        (
            "idle",
            "Silence before or between requests",
            seconds(web.IDLE_TIMEOUT_S),
            "The connection is closed",
        ),
        ("idle-body", "Silence within a body that is not IPP", seconds(web.IDLE_TIMEOUT_S), "408"),
        (
            "idle-reader",
            "A reply that is not read, on Linux",
            seconds(web.IDLE_TIMEOUT_S),
            "The connection is closed",
        ),
        ("http-line", "The request line, or one header", size(web.MAX_LINE_BYTES), "400"),
        ("http-headers", "Headers", web.MAX_HEADERS, "400"),
    ],
    "IPP": [
        ("ipp-bytes", "A request's attributes", size(codec.MAX_MESSAGE_BYTES), _IPP_SIZE),
        ("ipp-values", "Values in a request", codec.MAX_VALUES, _IPP_SIZE),
        ("ipp-field", "One name or value", size(codec.MAX_FIELD_BYTES), _IPP_SIZE),
        ("ipp-nesting", "Depth of collections", codec.MAX_NESTING, _IPP_SIZE),
        (
            "ipp-silence",
            "Silence within a request, or between a job's documents",
            setting("ipp.multiple_operation_time_out", seconds),
            "`ipp.interrupted`, `ipp.job-never-closed`",
        ),
        (
            "ipp-discarded",
            "The unwanted rest of a request",
            size(body.MAX_DISCARDED_BYTES),
            "The reply is sent, and the connection is closed",
        ),
        (
            "unfinished",
            "Unfinished jobs",
            submission.MAX_UNFINISHED_JOBS,
            "`server-error-too-many-jobs`",
        ),
        (
            "documents",
            "Documents in a job",
            print_job.MAX_DOCUMENTS,
            "`server-error-too-many-documents`",
        ),
        (
            "copies",
            "Copies",
            setting("printer.max_copies"),
            "The attribute is returned as unsupported",
        ),
        (
            "subscriptions",
            "Subscriptions",
            subscriptions.MAX_SUBSCRIPTIONS,
            "`client-error-too-many-subscriptions`",
        ),
        ("ipp-events", "Events kept for a subscription", subscription.MAX_KEPT_EVENTS, _OLDEST),
    ],
    "Printing": [
        (
            "spool",
            "A job's documents, after gzip or deflate is undone",
            setting("printer.spool", size),
            "`print.spool-full`",
        ),
        (
            "printer-buffer",
            "One raster line",
            setting("printer.buffer", size),
            "`print.buffer-too-small`",
        ),
        (
            "raster-side",
            "A raster page's width or height, in pixels",
            conformance.MAX_SIDE_PX,
            "`raster.too-large`",
        ),
        (
            "raster-bytes",
            "A raster page, decoded",
            size(conformance.MAX_PAGE_BYTES),
            "`raster.too-large`",
        ),
        ("pages", "Pages in a job", parser.MAX_PAGES, f"`raster.too-large`, {_PRINT}"),
        ("sheets", "Sheets in a job, with copies", engine.MAX_SHEETS, _PRINT),
        ("jpeg-pixels", "Pixels of a JPEG image", jpeg.MAX_JPEG_PIXELS, _PRINT),
        (
            "jpeg-progressive",
            "Coefficients of a progressive JPEG image",
            size(jpeg.MAX_COEFFICIENT_BYTES),
            _PRINT,
        ),
        (
            "rendered",
            "Compressed raster made from one PDF or JPEG document",
            size(pages.MAX_RENDERED_BYTES),
            _PRINT,
        ),
        (
            "render-time",
            "Drawing a PDF page; each megapixel earns a second more",
            seconds(render.MAX_RENDER_SECONDS),
            "`print.bad-pdf`",
        ),
        (
            "render-memory",
            "Memory for drawing PDF",
            size(render.MAX_RENDER_MEMORY_BYTES),
            "`print.bad-pdf`",
        ),
        (
            "render-side",
            "A drawn PDF page's width or height, in pixels",
            render.MAX_RENDER_SIDE_PX,
            "`print.bad-pdf`",
        ),
    ],
    "Reading PDF": [
        (
            name,
            f"{what} (`{name}`)",
            size(getattr(pdf, name)) if "BYTES" in name else getattr(pdf, name),
            _PDF,
        )
        for name, what in {
            "MAX_NESTING": "Depth of arrays, dictionaries, `q` and the page tree",
            "MAX_OBJECTS": "Objects",
            "MAX_OBJECT_BYTES": "One object, without its stream",
            "MAX_REVISIONS": "Cross-reference sections",
            "MAX_PAGES": "Pages",
            "MAX_SIGNATURES": "Signatures",
            "MAX_STREAM_BYTES": "One decoded stream that is no image",
            "MAX_IMAGE_SIDE": "An image's width or height, in pixels",
            "MAX_IMAGE_BYTES": "One decoded image; a page that is read whole or printed",
            "MAX_LAYERS": "Times that a printed page's images cover it",
            "MAX_EXPANSION": "Work on objects and streams that are no images, as a multiple of the"
            f" file's size, after the first {size(pdf.FREE_WORK_BYTES)}",
        }.items()
    ],
    "Scanning": [
        (
            "scanner-buffer",
            "The rows of one strip",
            setting("scanner.buffer", size),
            "The protocol refuses the settings",
        ),
        (
            "image-memory",
            "Scanned bytes that the client has not taken",
            setting("scanner.image_memory", size),
            "The paper stops",
        ),
        ("pdf-file", "A PDF file that is written", size(output.MAX_FILE_BYTES), "`scan.failed`"),
        ("pdf-file", "Objects in it", output.MAX_OBJECTS, "`scan.failed`"),
    ],
    "eSCL": [
        ("xml-bytes", "ScanSettings", size(markup.MAX_XML_BYTES), "413"),
        ("xml-depth", "Depth of its elements", markup.MAX_XML_DEPTH, "413"),
        ("xml-entities", "Entities and DTDs", "None", "400"),
        (
            "escl-idle",
            "A job that its client leaves alone",
            setting("escl.job_timeout_s", seconds),
            "`escl.job-abandoned`",
        ),
        ("escl-jobs", "Jobs in ScannerStatus", escl_door.LISTED_JOBS, _OLDEST),
    ],
    "TWAIN Direct": [
        ("twain-bytes", "A command", size(protocol.MAX_COMMAND_BYTES), "`invalidJson`"),
        ("twain-depth", "Depth of its JSON", jsontext.MAX_DEPTH, "`invalidJson`"),
        ("task-items", "Items in a task", items.MAX_ITEMS, "`invalidTask`"),
        ("task-name", "Characters of a name in a task", items.MAX_NAME_CHARS, "`invalidTask`"),
        ("task-sources", "Sources in a stream", stream.MAX_SOURCES, "The source is unsupported"),
        (
            "twain-idle",
            "A session with no command",
            setting("twain.session_timeout", seconds),
            "`sessionTimedOut`",
        ),
        (
            "blocks",
            "Image blocks on offer",
            blocks.MAX_BLOCKS_ON_OFFER,
            "More follow as these are released",
        ),
        ("twain-events", "Queued events", session.MAX_QUEUED_EVENTS, _OLDEST),
        (
            "twain-replies",
            "Replies kept for a repeated `commandId`",
            f"{replies.MAX_STORED_REPLIES:,}, within {size(replies.MAX_STORED_BYTES)}",
            _OLDEST,
        ),
    ],
    "Paper": [
        ("upload", "An upload", size(paper.MAX_UPLOAD_BYTES), "413"),
        ("feeder-bytes", "All files in the feeder", size(paper_path.MAX_LOADED_BYTES), _REFUSED),
        ("feeder-sheets", "Sheets in the feeder", setting("scanner.feeder.capacity"), _REFUSED),
        (
            "stack",
            "An output stack that is moved to the feeder, as PNG",
            size(stack.MAX_STACK_BYTES),
            "400",
        ),
        ("paper-pages", "Pages in a file", originals.MAX_PAGES, _REFUSED),
        (
            "paper-pixels",
            "Pixels of an image; A4 at 1200 dpi has 139 million",
            originals.MAX_IMAGE_PIXELS,
            _REFUSED,
        ),
        (
            "paper-raster",
            "A PDF/raster page, decoded",
            size(originals.MAX_RASTER_PAGE_BYTES),
            _REFUSED,
        ),
    ],
    "Control API": [
        ("json-bytes", "A JSON body", size(endpoint.MAX_JSON_BYTES), "413"),
        ("json-depth", "Its depth", endpoint.MAX_JSON_DEPTH, "400"),
        ("wait", "`?wait`", seconds(jobs.MAX_WAIT_S), "400"),
        ("test-sheets", "Sheets of a test print", buttons.MAX_TEST_SHEETS, "400"),
        ("armed", "Armed faults", faults.MAX_ARMED, "409"),
        (
            "unsent",
            "Events that a reader of `/events` is behind",
            events.MAX_UNSENT_EVENTS,
            "The stream ends",
        ),
    ],
    "What is kept": [
        (
            "keep-jobs",
            "Stored jobs of a device",
            f"`--keep-jobs`, {store.KEEP_JOBS:,}",
            "The oldest finished ones go",
        ),
        (
            "keep-bytes",
            "Their files",
            f"`--keep-bytes`, {size(store.KEEP_BYTES)}",
            "The oldest finished ones go",
        ),
        (
            "journal",
            "Exchanges in the journal",
            f"{record.MAX_EXCHANGES:,}, within {size(record.MAX_JOURNAL_BYTES)}",
            "The oldest go, and `dropped` counts them",
        ),
        (
            "journal-body",
            "One body in the journal",
            size(record.MAX_BODY_BYTES),
            "The rest is only counted",
        ),
        (
            "findings",
            "Findings of one code in a report",
            findings.MAX_PER_CODE,
            "`findings_omitted` counts the rest",
        ),
        ("loose-findings", "Findings that belong to no job", MAX_LOOSE_FINDINGS, _OLDEST),
    ],
    "USB": [
        (
            "usbip-opening",
            "USB/IP connections with no device",
            usbip.MAX_OPENING_CONNECTIONS,
            "The connection is closed, with a line in the log",
        ),
        (
            "usbip-idle",
            "Silence before a USB/IP request",
            seconds(usbip.OPENING_TIMEOUT_S),
            "The connection is closed",
        ),
        ("transfer", "One transfer", size(usbip_wire.MAX_TRANSFER_BYTES), _USBIP),
        ("pending", "Pending transfers", usbip.MAX_PENDING_TRANSFERS, _USBIP),
        ("pending-bytes", "Their data", size(usbip.MAX_PENDING_BYTES), _USBIP),
        (
            "usb-framing",
            "An HTTP header section on a pipe",
            size(framing.MAX_HEAD_BYTES),
            "400, with `usb.bad-framing`",
        ),
        (
            "usb-framing",
            "The line before a chunk",
            size(framing.MAX_CHUNK_LINE_BYTES),
            "400, with `usb.bad-framing`",
        ),
        (
            "usb-stall",
            "Silence within a request on a pipe",
            seconds(http_pipe.REQUEST_STALL_S),
            "408, with `usb.request-stalled`",
        ),
        (
            "usb-reply",
            "A reply that `inkless usb` reads",
            size(host_http.MAX_REPLY_BYTES),
            "An error",
        ),
    ],
    "Commands": [
        ("profile", "A profile", size(load.MAX_PROFILE_BYTES), "Exit status 2"),
        (
            "dump",
            "A capability dump, after gzip is undone",
            size(dumps.MAX_DUMP_BYTES),
            "Exit status 2",
        ),
        ("pem", "A certificate or its key", size(certificate.MAX_PEM_BYTES), "Exit status 2"),
        ("signing-key", "A signing key", size(signing.MAX_KEY_BYTES), "An error"),
        ("devices", "`serve --count`", serve.MAX_DEVICES, "Exit status 2"),
        ("scan-sheets", "`scan --sheets`", scan_command.MAX_SHEETS, "Exit status 2"),
    ],
}


def rows():
    for area, limits in LIMITS.items():
        for index, (_, what, value, past) in enumerate(limits):
            yield (
                f"**{area}**" * (not index),
                what,
                f"{value:,}" if isinstance(value, int) else value,
                past,
            )
