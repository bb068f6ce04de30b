"""The pass over a PDF/is document: the order of its objects, their lifetime, and its pages."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum

import msgspec

from firmware_sim.findings import Finding
from firmware_sim.formats.pdf import limits, xref
from firmware_sim.formats.pdf import rules as pdf_rules
from firmware_sim.formats.pdf.consumer import rules, tables
from firmware_sim.formats.pdf.consumer.cache import REQUIRED_CACHE_BYTES, Cache
from firmware_sim.formats.pdf.consumer.page import OpenPage, Page
from firmware_sim.formats.pdf.consumer.stream import Arrival, EndOfFile, Splitter, Starved, Trailer
from firmware_sim.formats.pdf.decrypt import Decryptor
from firmware_sim.formats.pdf.errors import Flaw, PdfError, UnsupportedEncryption
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Indirect,
    Ref,
    Stream,
    Value,
    dictionary_of,
    is_integer,
    references,
    show,
)
from firmware_sim.formats.pdf.source import Source

_CLAIM = re.compile(rb"/Type\s*/Fis_PDFis\b")
_SIGNING = ["form", "field", "signature"]


def claims_pdf_is(start: bytes) -> bool:
    """Whether the first bytes of a PDF file hold the PDF/is object."""
    return _CLAIM.search(start) is not None


class _Part(IntEnum):
    """Of Table 3-2."""

    START = 0
    INFORMATION_DICTIONARY = 1
    COLOUR_SPACE = 2
    PAGE = 3
    CATALOG = 4
    PAGE_TREE_NODE = 5

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


class Consumer:
    """`refresh` brings `source.size` up to date, and says whether the file is now whole.

    Breaches go to `note`. Those that stop a printer raise `PdfError`, unless `judging` lets the
    pass go on where it can. `cache_bytes` is the printer's cache, if it has a limit.
    """

    def __init__(
        self,
        source: Source,
        note: Flaw,
        *,
        refresh: Callable[[], bool] = lambda: True,
        password: str | None = None,
        cache_bytes: int | None = None,
        judging: bool = False,
    ) -> None:
        self.cache = Cache(source)
        self.next_page: Value = None
        self._splitter = Splitter(source, refresh, self._flaw)
        self._note = note
        self._password = password
        self._cache_bytes = cache_bytes
        self._judging = judging
        self._first: Dictionary | None = None
        self._part = _Part.START
        self._page: OpenPage | None = None
        self._pages = 0
        self._announced: set[int] = set()
        self._unmeasured: Stream | None = None
        self._signing: list[str | None] = []
        self._ended = False
        self._over_required = False

    def pages(self) -> Iterator[Page | Starved | None]:
        """Each page as soon as it is complete, and None between objects.

        Paint a page before you ask for the next.
        """
        try:
            yield from self._splitter.need(16)
            if not re.match(rb"%PDF-1\.4[\r\n]", start := self.cache.source.read(0, 16)):
                self._flaw(rules.HEADER(f"the file begins with {start[:9]!r}", offset=0))
            for item in self._splitter.items():
                if isinstance(item, Starved):
                    yield item
                elif isinstance(item, Arrival):
                    yield from self._arrive(item)
                else:
                    yield from self._close_page()
                    self._ending(item)
            if not self._ended:
                raise PdfError(pdf_rules.TRAILER("the file has no startxref: is it cut short?"))
        except PdfError as error:
            raise type(error)(self._placed(error.finding)) from None

    def _placed(self, finding: Finding) -> Finding:
        if self._page is None or finding.page is not None:
            return finding
        number = self._page.ref.number if finding.object is None else finding.object
        return msgspec.structs.replace(finding, page=self._page.number, object=number)

    def _flaw(self, finding: Finding) -> None:
        self._note(self._placed(finding))

    def _flaws(self, findings: Iterable[Finding], number: int | None) -> None:
        for finding in findings:
            self._flaw(msgspec.structs.replace(finding, object=number))

    def _fatal(self, finding: Finding) -> None:
        if not self._judging:
            raise PdfError(finding)
        self._flaw(finding)

    def _ending(self, item: Trailer | EndOfFile) -> None:
        if self._ended or (isinstance(item, Trailer) and "Prev" in item.entries):
            raise PdfError(rules.INCREMENTAL_UPDATE("a trailer has Prev, or follows another"))
        if isinstance(item, Trailer):
            self._flaws(tables.trailer(item.entries, self._first), None)
            return
        self._ended = True
        if not self._pages:
            self._fatal(pdf_rules.PAGE_TREE("the document has no page"))
        if self._signing and self._signing != _SIGNING:
            order = ", ".join(role or "another object" for role in self._signing)
            self._flaw(rules.SIGNATURE_ORDER(f"the objects come as: {order}"))
        if (named := dictionary_of(self._first).get("Fis_DSig")) and not self._signing:
            self._flaw(rules.SIGNATURE_FORM(f"Fis_DSig is {show(named)}, and nothing is signed"))

    def _arrive(self, arrival: Arrival) -> Iterator[Page | None]:
        cache, found = self.cache, arrival.found
        number, entries = found.ref.number, dictionary_of(found.value)
        kind = entries.get("Type")
        if "Linearized" in entries:
            raise PdfError(rules.LINEARIZED("it begins with /Linearized", object=number))
        if self._ended or number in cache.seen:
            what = "after the end of the file" if self._ended else "a second time"
            raise PdfError(rules.INCREMENTAL_UPDATE(f"the object comes {what}", object=number))
        xref.check_count(len(cache.seen) + len(self._announced))
        self._measure(found)
        if kind in ("Page", "Pages", "Catalog"):
            yield from self._close_page()
        if cache.decryptor is not None:
            found = cache.decryptor.strings(found, self._flaw)
        self._judge_object(found)
        cache.add(
            number, found.value, found.offset, arrival.next_line, kind == "Page" or bool(self._page)
        )
        if kind == "Page":
            self._open_page(found)
        elif self._page is not None:
            self._page.take(found)
        else:
            self._outside_pages(found)
        self._account(number)
        if self._page is not None and self._page.complete:
            yield from self._close_page()
        yield None

    def _measure(self, found: Indirect) -> None:
        """A stream with an indirect Length was cut at its endstream; the number settles it."""
        stream, self._unmeasured = self._unmeasured, None
        if isinstance(found.value, Stream) and isinstance(
            found.value.dictionary.get("Length"), Ref
        ):
            self._unmeasured = found.value
        if stream is None:
            return
        number, link, length = stream.ref.number, stream.dictionary["Length"], found.value
        if found.ref != link:
            if stream.dictionary.get("Subtype") == "Image":
                message = f"Length is {show(link)}, and object {found.ref.number} follows"
                self._flaw(rules.IMAGE_LENGTH(message, object=number))
        elif is_integer(length) and self.cache.ends_stream(stream.start + max(length, 0)):
            self.cache.amend(dataclasses.replace(stream, length=max(length, 0)))
        else:
            self._flaw(pdf_rules.wrong_length(length, stream.length, number))

    def _judge_object(self, found: Indirect) -> None:
        source, number = self.cache.source, found.ref.number
        before = source.read(found.offset - 1, 1) + source.read(found.end - len(b"\nendobj"), 1)
        if before.strip(b"\r\n"):
            self._flaw(rules.LINE_START("its number or endobj is within a line", object=number))
        self._flaws(tables.any_object(found.value), number)
        entries = dictionary_of(found.value)
        first = entries.get("Type") == "Fis_PDFis"
        if not self.cache.seen and not first:
            self._flaw(
                rules.FIRST_OBJECT(f"it is of Type {show(entries.get('Type'))}", object=number)
            )
        named = self._page is not None and number in self._page.script.named
        # The draft itself puts masks and colour spaces before all that refers to them.
        excused = first or entries.get("ImageMask") or _is_colour_space(found.value)
        if self.cache.seen and not (number in self._announced or named or excused):
            self._flaw(rules.FORWARD_REFERENCE("nothing has referred to it", object=number))
        self._announced |= {r.number for r in references(found.value)} - self.cache.seen
        self._announced.discard(number)
        if found.ref == self.next_page and entries.get("Type") != "Page":
            self._flaw(
                rules.NEXT_PAGE("Fis_NextPage leads to it, and it is no page", object=number)
            )

    def _enter(self, part: _Part, number: int) -> None:
        if part < self._part:
            self._flaw(rules.LAYOUT(f"a {part} comes after a {self._part}", object=number))
        self._part = max(self._part, part)

    def _open_page(self, found: Indirect) -> None:
        entries, number = dictionary_of(found.value), found.ref.number
        self._pages += 1
        if self._pages > limits.MAX_PAGES:
            raise limits.exceeded("the file has too many pages", "MAX_PAGES", limits.MAX_PAGES)
        self._page = OpenPage(self.cache, found, self._pages, self._flaw, self._fatal)
        self._enter(_Part.PAGE, number)
        if isinstance(self.next_page, Ref) and self.next_page != found.ref:
            self._flaw(rules.NEXT_PAGE(f"Fis_NextPage announced {show(self.next_page)}"))
        self.next_page = entries.get("Fis_NextPage")
        self._flaws(tables.page(entries), number)

    def _close_page(self) -> Iterator[Page]:
        if self._page is not None:
            if page := self._page.finish():
                yield page
            self._page = None
            self.cache.end_page()

    def _outside_pages(self, found: Indirect) -> None:
        entries, number = dictionary_of(found.value), found.ref.number
        kind, first = entries.get("Type"), dictionary_of(self._first)
        if kind == "Fis_PDFis" and self._first is None:
            self._first, self.next_page = entries, entries.get("Fis_NextPage")
            self._flaws(tables.identification(entries), number)
            if isinstance(inline := entries.get("Encrypt"), dict):
                self._unlock(inline, number)
        elif found.ref == first.get("Encrypt") or {"Filter", "U"} <= entries.keys():
            if len(self.cache.seen) != 2:
                message = f"it is object number {len(self.cache.seen)} in the file"
                self._flaw(rules.ENCRYPTION_ORDER(message, object=number))
            self._unlock(entries, number)
        elif found.ref == first.get("Info"):
            self._enter(_Part.INFORMATION_DICTIONARY, number)
        elif _is_colour_space(found.value):
            self._enter(_Part.COLOUR_SPACE, number)
        elif kind == "Catalog":
            self._enter(_Part.CATALOG, number)
            self.cache.release_all()
        elif kind == "Pages":
            self._enter(_Part.PAGE_TREE_NODE, number)
            self._flaws(tables.node(entries), number)
        self._signature(found)

    def _signature(self, found: Indirect) -> None:
        entries, number = dictionary_of(found.value), found.ref.number
        role = tables.signing_role(entries)
        if isinstance(entries.get("AcroForm"), dict):
            self._flaw(rules.SIGNATURE_ORDER("the form is inside the catalog", object=number))
        if (role or self._signing) and len(self._signing) < 8:
            self._signing.append(role)
        if role is not None:
            self._flaws(tables.signing(role, entries), number)
        if role == "signature":
            self._flaw(
                rules.SIGNATURE_IGNORED("the digital signature is not verified", object=number)
            )
            if dictionary_of(self._first).get("Fis_DSig", found.ref) != found.ref:
                self._flaw(rules.SIGNATURE_FORM("Fis_DSig leads elsewhere", object=number))

    def _unlock(self, entries: Dictionary, number: int) -> None:
        self._flaws(tables.encryption(entries), number)
        if entries.get("Filter") != "Standard":
            message = f"public-key encryption ({show(entries.get('Filter'))}) is not supported"
            raise UnsupportedEncryption(rules.PUBLIC_KEY_ENCRYPTION(message, object=number))
        file_id = dictionary_of(self._first).get("ID")
        self.cache.decryptor = Decryptor(entries, file_id, self._password)

    def _account(self, number: int) -> None:
        peak = self.cache.peak
        if peak > REQUIRED_CACHE_BYTES and not self._over_required:
            self._over_required = True
            message = f"the cache holds {peak:,} bytes, more than {REQUIRED_CACHE_BYTES:,}"
            self._flaw(rules.CACHE_LIMIT(message, object=number))
        if self._cache_bytes is not None and peak > self._cache_bytes:
            message = f"the cache would hold {peak:,} bytes, and has {self._cache_bytes:,}"
            raise PdfError(rules.CACHE_OVERFLOW(f"{message} (printer.pdf_is_cache)", object=number))


def _is_colour_space(value: Value) -> bool:
    if isinstance(value, Stream):
        return "N" in value.dictionary
    return isinstance(value, list) and value[:1] == ["ICCBased"]
