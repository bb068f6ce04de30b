"""What the checks of all standards share: the document, its pages as drawn, and the findings."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import msgspec

from firmware_sim.findings import MAX_PER_CODE, Finding
from firmware_sim.formats.pdf import rules
from firmware_sim.formats.pdf.check.packet import Packet
from firmware_sim.formats.pdf.content import Box
from firmware_sim.formats.pdf.document import TAIL_BYTES, Document
from firmware_sim.formats.pdf.errors import LimitExceeded, PdfError
from firmware_sim.formats.pdf.filters import UnknownFilter
from firmware_sim.formats.pdf.images import ImageObject
from firmware_sim.formats.pdf.objects import Dictionary, Indirect, Ref, Value, dictionary_of
from firmware_sim.formats.pdf.pages import Node
from firmware_sim.formats.pdf.strips import Placed


@dataclass(slots=True)
class PageView:
    """`images` are the listed XObjects that are sound images; `read` says if the content was."""

    number: int
    node: Node
    box: Box | None
    listed: Dictionary
    images: dict[str, ImageObject] = field(default_factory=dict)
    read: bool = False
    operators: set[str] = field(default_factory=set)
    called: list[str] = field(default_factory=list)
    drawn: list[Placed] = field(default_factory=list)
    deepest_q: int = 0
    packet: Packet | None = None


class Judge:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.packet: Packet | None = None
        self.omitted = 0
        self._findings: list[Finding] = []
        self._counts: Counter[tuple[str, str]] = Counter()
        self._page: PageView | None = None
        self._page_of: dict[int, int] = {}

    @property
    def info(self) -> Dictionary:
        return dictionary_of(self.document.expand(self.document.trailer.get("Info"), 2))

    @property
    def tail(self) -> bytes:
        source = self.document.source
        return source.read(source.size - TAIL_BYTES, TAIL_BYTES)

    @property
    def header_line(self) -> str:
        match = re.search(rb"%PDF-[^\r\n]{0,20}", self.document.source.read(0, 1100))
        return match[0].decode("latin-1") if match else ""

    def number(self, key: str) -> int | None:
        """The object that an entry of the trailer refers to."""
        return number_of(self.document.trailer.get(key))

    def note(self, finding: Finding) -> None:
        """While a page is judged, a finding is that page's, and by default its object's."""
        if self._page is not None:
            number = self._page.node.number if finding.object is None else finding.object
            finding = msgspec.structs.replace(finding, page=self._page.number, object=number)
        kind = (finding.code, finding.severity)
        if self._counts[kind] >= MAX_PER_CODE:
            self.omitted += 1
        elif finding not in self._findings:
            self._counts[kind] += 1
            self._findings.append(finding)

    def not_judged(self, what: str, number: int | None = None) -> None:
        self.note(rules.NOT_JUDGED(f"not judged: {what}", object=number))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Damage ends this piece of judging, and no more."""
        try:
            yield
        except LimitExceeded:
            raise
        except UnknownFilter as error:
            self.not_judged(f"the data, since {error.finding.message}", error.finding.object)
        except PdfError as error:
            self.note(error.finding)

    @contextmanager
    def on(self, page: PageView) -> Iterator[None]:
        self._page = page
        try:
            yield
        finally:
            self._page = None

    def belongs(self, number: int | None, page: int) -> None:
        if number is not None:
            self._page_of.setdefault(number, page)

    def findings(self) -> list[Finding]:
        """With the parser's own first. One that names an object of a page names the page too."""
        placed = (
            msgspec.structs.replace(f, page=f.page or self._page_of.get(f.object or 0))
            for f in [*self.document.flaws, *self._findings]
        )
        return list(dict.fromkeys(placed))


class Standard:
    """A set of checks. The steps come in this order; `envelope` needs no password."""

    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.document = judge.document
        self.note = judge.note

    def envelope(self) -> None:
        """The header, the cross-reference sections and the trailer."""

    def catalog(self, catalog: Dictionary) -> None:
        """The catalog, the information dictionary and the document's metadata."""

    def node(self, node: Node) -> None:
        """Each page tree node."""

    def page(self, page: PageView) -> None:
        """Each page, in order."""

    def indirect(self, found: Indirect) -> None:
        """Each object in use."""

    def finish(self) -> None:
        """What needs all of the above."""


def number_of(value: Value) -> int | None:
    return value.number if isinstance(value, Ref) else None
