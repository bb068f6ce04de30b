"""A balanced page tree that is built as pages leave: each page names its parent in advance."""

from array import array
from collections.abc import Sequence

from firmware_sim.formats.pdf.write.output import Output, reference_array

MAX_KIDS = 12  # the PDF/A-1 draft's limit


class PageTree:
    def __init__(self, out: Output) -> None:
        self._out = out
        self._levels = [array("I"), array("I")]  # the pages, their parents, and so on up

    def __len__(self) -> int:
        return len(self._levels[0])

    def add(self, page: int) -> int:
        """Returns the page's parent."""
        pages, parents = self._levels
        if len(pages) % MAX_KIDS == 0:
            parents.append(self._out.reserve())
        pages.append(page)
        return parents[-1]

    def finish(self) -> int:
        """Returns the root."""
        while (below := len(self._levels[-1])) > 1:
            count = -(-below // MAX_KIDS)
            first = self._out.reserve(count)
            self._levels.append(array("I", range(first, first + count)))
        return self._levels[-1][0]

    def write(self) -> None:
        """From the root down, so that each node is referred to before it appears."""
        above: Sequence[int] = ()
        for depth in range(len(self._levels) - 1, 0, -1):
            span = MAX_KIDS**depth
            for index, node in enumerate(self._levels[depth]):
                kids = self._levels[depth - 1][index * MAX_KIDS : (index + 1) * MAX_KIDS]
                count = min(span, len(self) - index * span)
                parent = f" /Parent {above[index // MAX_KIDS]} 0 R" if above else ""
                self._out.put(
                    node,
                    f"<< /Type /Pages{parent} /Kids {reference_array(kids)} /Count {count} >>",
                )
            above = self._levels[depth]
