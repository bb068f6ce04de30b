"""What is wrong with a printer's attributes, and what its clone advertises but does not enact."""

from collections import Counter
from collections.abc import Iterator

from emulator.clone import rules
from emulator.clone.printer import SHEET_BACK, pwg_keys, urf_keys
from emulator.clone.source import Notes, some
from emulator.ipp import syntax
from emulator.ipp.cloned_template import ClonedTemplate
from emulator.ipp.codes import Operation, enum_keyword
from emulator.ipp.dump import Dump, words_of
from emulator.ipp.message import Attribute, Collection, Range, Tag
from emulator.ipp.values import show
from firmware_sim.findings import Finding
from firmware_sim.formats.raster.apple import APPLE_RASTER
from firmware_sim.formats.raster.header import PWG_RASTER
from firmware_sim.formats.raster.sides import SheetBack
from firmware_sim.formats.raster.types import RASTER_TYPES
from firmware_sim.profile.printer import PrinterProfile

# RFC 8011 §5.4, Table 16.
REQUIRED = (
    *("charset-configured", "charset-supported", "compression-supported"),
    *("document-format-default", "document-format-supported", "natural-language-configured"),
    *("generated-natural-language-supported", "ipp-versions-supported", "operations-supported"),
    *("pdl-override-supported", "printer-is-accepting-jobs", "printer-name", "printer-state"),
    *("printer-state-reasons", "printer-up-time", "printer-uri-supported", "queued-job-count"),
    *("uri-authentication-supported", "uri-security-supported"),
)
_OF_ONE_LENGTH = (
    ("printer-uri-supported", "uri-authentication-supported", "uri-security-supported"),
    ("marker-names", "marker-colors", "marker-types", "marker-levels"),
    ("printer-supply", "printer-supply-description"),
)
_WITH_DEFAULT = (
    *("document-format", "finishings", "media", "orientation-requested", "output-bin"),
    *("print-color-mode", "print-quality", "print-scaling", "printer-resolution", "sides"),
)
_OPERATIONS = {
    *(code for code in range(Operation.PRINT_JOB, Operation.RESTART_JOB)),
    *(
        code
        for code in range(Operation.CREATE_PRINTER_SUBSCRIPTIONS, Operation.GET_NOTIFICATIONS + 1)
    ),
    *(Operation.PAUSE_PRINTER, Operation.RESUME_PRINTER, Operation.CANCEL_CURRENT_JOB),
    *(Operation.CANCEL_MY_JOBS, Operation.CLOSE_JOB, Operation.IDENTIFY_PRINTER),
} - {Operation.PRINT_URI, Operation.SEND_URI}
_UNHEEDED = {
    "job-constraints-supported": "constraints between job attributes: any combination prints",
    "job-password-supported": "job-password: it is ignored, and the job is not held",
    "printer-icc-profiles": "printer-icc-profiles: the files are not served",
    "printer-mandatory-job-attributes": "mandatory job attributes: a job without them prints",
}


def judge_printer(dump: Dump, *, is_partial: bool) -> Iterator[Finding]:
    """A partial dump is one that somebody wrote, and from which much may be left out."""
    if not is_partial and (absent := [name for name in REQUIRED if name not in dump]):
        yield rules.MISSING(f"the printer lacks {some(absent)}; the clone answers with its own")
    counts = Counter(each.name for each in dump.attributes)
    if repeated := [name for name, count in counts.items() if count > 1]:
        yield rules.REPEATED(f"the printer repeats {some(repeated)}")
    for attribute in dump.attributes:
        if problem := next(_syntax_problems(attribute), None):
            yield rules.BAD_VALUE(problem)
    yield from _raster(dump)
    for family in _OF_ONE_LENGTH:
        lengths = {name: len(dump.values(name)) for name in family if name in dump}
        if len(set(lengths.values())) > 1:
            told = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            yield rules.INCONSISTENT(f"these should have as many values each: {told}")
    for uri, security in zip(
        dump.words("printer-uri-supported"), dump.words("uri-security-supported"), strict=False
    ):
        if uri.startswith("ipps:") and security == "none":
            yield rules.INCONSISTENT("uri-security-supported is none for an ipps: URI")
    for name in _WITH_DEFAULT:
        default, listed = dump.get(f"{name}-default"), dump.values(f"{name}-supported")
        if default and listed and default.tag >= 0x20:
            offered = [words_of(value) or value.data for value in listed]
            if (words_of(default.values[0]) or default.first) not in offered:
                yield rules.INCONSISTENT(
                    f"{default.name} is {show(default)}, which is not supported"
                )


def _syntax_problems(attribute: Attribute) -> Iterator[str]:
    for value in attribute.values:
        if isinstance(value.data, Collection):
            for member in value.data:
                yield from (f"in {attribute.name}, {each}" for each in _syntax_problems(member))
        elif value.tag >= 0x20 and value.tag in tuple(Tag):
            found: list[Finding] = []
            single = Attribute(attribute.name, [value])
            syntax.read(single, syntax.Syntax((Tag(value.tag),)), found.append)
            yield from (finding.message for finding in found)


def _raster(dump: Dump) -> Iterator[Finding]:
    formats = [each.lower() for each in dump.words("document-format-supported")]
    is_duplex = any("two-sided" in each for each in dump.words("sides-supported"))
    urf, pwg = urf_keys(dump.words("urf-supported")), pwg_keys(dump)
    if APPLE_RASTER in formats and not dump.words("urf-supported"):
        yield rules.URF_UNDESCRIBED("image/urf is listed, but there is no urf-supported")
    elif APPLE_RASTER in formats:
        wanted = {"resolutions": "RS", "raster_types": "colour space", "sheet_back": "DM"}
        for key, word in wanted.items():
            if key not in urf and (is_duplex or key != "sheet_back"):
                yield rules.MISSING(f"urf-supported has no {word}")
    if PWG_RASTER not in formats:
        return
    needed = [f"pwg-raster-document-{what}-supported" for what in ("resolution", "type")]
    for name in (*needed, *[SHEET_BACK] * is_duplex):
        if name not in dump:
            misnamed = f"; it has {name}-supported, which is no attribute" * (
                f"{name}-supported" in dump
            )
            yield rules.MISSING(f"image/pwg-raster is listed without {name}{misnamed}")
    for name, valid in ((needed[1], RASTER_TYPES), (SHEET_BACK, tuple(SheetBack))):
        if odd := [word for word in dump.words(name) if word not in valid]:
            yield rules.BAD_VALUE(f"{name} has {some(odd)}, which PWG 5102.4 does not")
    backs = pwg.get("sheet_back"), urf.get("sheet_back")
    if APPLE_RASTER in formats and all(backs) and backs[0] != backs[1]:
        yield rules.INCONSISTENT(
            f"backs are {backs[0]} in PWG Raster, but {backs[1]} in urf-supported;"
            " the engine takes each format at its word"
        )


def note_unmodelled(dump: Dump, printer: PrinterProfile, notes: Notes) -> None:
    codes = [code for code in dump.every("operations-supported", int) if code not in _OPERATIONS]
    if codes:
        operations = [enum_keyword("operations", code) or f"0x{code:04X}" for code in codes]
        notes.unmodelled.append(f"operations that are refused: {some(operations, 16)}")
    if idle := ClonedTemplate(printer, dump, fill_in=False).idle_choices():
        notes.unmodelled.append(
            f"job attributes that are accepted with no effect: {some(idle, 24)}"
        )
    for name, what in _UNHEEDED.items():
        if any(value.data for value in dump.values(name)):
            notes.unmodelled.append(what)
    if "two-sided" in dump.word("sides-default"):
        notes.unmodelled.append("sides-default: a job that does not say prints one-sided")
    if logins := sorted(
        set(dump.words("uri-authentication-supported")) - {"none", "requesting-user-name"}
    ):
        notes.unmodelled.append(f"the login ({some(logins)}): set ipp.authentication to have one")
    if charsets := [each for each in dump.words("charset-supported") if each.lower() != "utf-8"]:
        notes.unmodelled.append(f"charsets that are refused: {some(charsets)}")
    limits = [each.name for each in dump.attributes if each.name.endswith("k-octets-supported")]
    if limits := [name for name in limits if dump.first(name, Range)]:
        notes.unmodelled.append(f"the limits of {some(limits)}: printer.spool is the only one")
