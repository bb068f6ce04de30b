"""PDF/is: the consumer's pass, and what only the xref and the page tree can tell."""

from firmware_sim.findings import Finding
from firmware_sim.formats.pdf import filters
from firmware_sim.formats.pdf.check.judge import Judge, PageView, Standard
from firmware_sim.formats.pdf.consumer import Consumer, Page, rules
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.objects import Ref, show


class PdfIs(Standard):
    def __init__(self, judge: Judge, password: str | None) -> None:
        super().__init__(judge)
        self._password = password
        self._streamed: dict[int, int] = {}
        self._jbig2 = False

    def _take(self, finding: Finding) -> None:
        """Faults of PDF itself are found by the general checks, which see the whole file."""
        if finding.code.startswith("pdfis."):
            self.note(finding)

    def envelope(self) -> None:
        document = self.document
        consumer = Consumer(document.source, self._take, password=self._password, judging=True)
        try:
            for page in consumer.pages():
                if isinstance(page, Page):
                    self._streamed[page.number] = page.object
                    self._name_jbig2(page)
        except PdfError as error:
            if isinstance(error, filters.UnknownFilter):
                raise
            self.note(error.finding)
            return
        last = consumer.next_page
        if isinstance(last, Ref) and last.number not in document.entries and not document.rebuilt:
            message = f"the last Fis_NextPage is {show(last)}, which the xref does not list as free"
            self.note(rules.NEXT_PAGE(message, object=self._streamed.get(len(self._streamed))))

    def _name_jbig2(self, page: Page) -> None:
        for part in (part for layer in page.layers for part in layer.parts):
            if part.codec == filters.JBIG2 and not self._jbig2:
                self._jbig2 = True
                self.judge.not_judged("the coded data of JBIG2 and its T.89 profile", part.number)

    def page(self, page: PageView) -> None:
        if self._streamed.get(page.number, page.node.number) != page.node.number:
            self.note(rules.NEXT_PAGE("the page tree has the pages in another order than the file"))
