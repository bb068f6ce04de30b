"""Walking the page tree (ISO 32000-1 §7.7.3)."""

from dataclasses import dataclass

from firmware_sim.formats.pdf import limits, rules
from firmware_sim.formats.pdf.document import Document
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.objects import Dictionary, Ref, Value, show

INHERITABLE = ("Resources", "MediaBox", "CropBox", "Rotate")


@dataclass(frozen=True, slots=True)
class Node:
    """A page or a page tree node. `attributes` are its inheritable entries, from wherever."""

    number: int | None
    dictionary: Dictionary
    attributes: Dictionary


class PageTree:
    """What is wrong with the tree goes to the document's flaws."""

    def __init__(self, document: Document) -> None:
        self.pages: list[Node] = []
        self.nodes: list[Node] = []
        self._document = document
        self._seen: set[int] = set()
        root = document.catalog.get("Pages")
        if not isinstance(document.resolve(root), dict):
            raise PdfError(rules.CATALOG("the catalog's Pages leads to no dictionary"))
        self._visit(root, None, {}, 0)

    def _flaw(self, message: str, number: int | None) -> None:
        self._document.flaw(rules.PAGE_TREE(message, object=number))

    def _visit(self, link: Value, parent: Value, inherited: Dictionary, depth: int) -> None:
        if depth > limits.MAX_NESTING:
            raise limits.exceeded("the page tree is too deep", "MAX_NESTING", limits.MAX_NESTING)
        document = self._document
        document.spend(8)
        number = link.number if isinstance(link, Ref) else None
        if number in self._seen:
            return self._flaw("the object is in the page tree twice", number)
        entries = document.resolve(link)
        if not isinstance(entries, dict):
            return self._flaw(f"a kid is {show(entries)}, not a dictionary", number)
        if number is None:
            self._flaw("a page or node is not an indirect object", None)
        else:
            self._seen.add(number)
        if entries.get("Parent") != parent:
            self._flaw(f"Parent is {show(entries.get('Parent'))}, not {show(parent)}", number)
        node = Node(
            number, entries, inherited | {k: entries[k] for k in INHERITABLE if k in entries}
        )
        kind, kids = document.get(entries, "Type"), document.get(entries, "Kids")
        is_page = kind == "Page" or (kind != "Pages" and kids is None)
        if kind != (expected := "Page" if is_page else "Pages"):
            self._flaw(f"Type is {show(kind)}, not /{expected}", number)
        if is_page:
            return self._add_page(node)
        self.nodes.append(node)
        before = len(self.pages)
        if not isinstance(kids, list):
            self._flaw(f"Kids is {show(kids)}, not an array", number)
        for kid in kids if isinstance(kids, list) else ():
            self._visit(kid, link, node.attributes, depth + 1)
        if (count := document.get(entries, "Count")) != len(self.pages) - before:
            self._flaw(f"Count is {show(count)} for {len(self.pages) - before} pages", number)
        return None

    def _add_page(self, node: Node) -> None:
        if len(self.pages) >= limits.MAX_PAGES:
            raise limits.exceeded("the file has too many pages", "MAX_PAGES", limits.MAX_PAGES)
        self.pages.append(node)
