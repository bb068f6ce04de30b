"""Content streams, as far as they place images (ISO 32000-1 §7.8.2 and §8.4.4)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from firmware_sim.formats.pdf import limits, rules
from firmware_sim.formats.pdf.errors import Flaw, LimitExceeded, PdfError
from firmware_sim.formats.pdf.objects import Stream, Value, as_list, is_number, numbers, show
from firmware_sim.formats.pdf.store import ObjectStore
from firmware_sim.formats.pdf.syntax import Keyword, Parser

_INLINE_END = re.compile(rb"\sEI(?=\s|$)")
_MAX_OPERANDS = 64
# Beyond the range of PDF's reals, and well short of a float's overflow.
_HUGE = 1e39


class Box(NamedTuple):
    """In points, with y upwards."""

    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom


class Matrix(NamedTuple):
    a: float = 1
    b: float = 0
    c: float = 0
    d: float = 1
    e: float = 0
    f: float = 0

    def then(self, m: "Matrix") -> "Matrix":
        a, b, c, d, e, f = self
        return Matrix(
            a * m.a + b * m.c,
            a * m.b + b * m.d,
            c * m.a + d * m.c,
            c * m.b + d * m.d,
            e * m.a + f * m.c + m.e,
            e * m.b + f * m.d + m.f,
        )

    @property
    def upright(self) -> bool:
        return self.b == self.c == 0 and self.a > 0 and self.d > 0

    @property
    def box(self) -> Box:
        """The bounds of the unit square, in which an image lies."""
        xs = (self.e, self.e + self.a, self.e + self.c, self.e + self.a + self.c)
        ys = (self.f, self.f + self.b, self.f + self.d, self.f + self.b + self.d)
        return Box(min(xs), min(ys), max(xs), max(ys))


@dataclass(frozen=True, slots=True)
class Operation:
    """`matrix` is the transformation in force after it."""

    operator: str
    operands: list[Value]
    matrix: Matrix


def media_box(value: Value) -> Box | None:
    """None unless it is a rectangle with an area."""
    if (corners := numbers(value, 4)) is None:
        return None
    xs, ys = sorted(corners[::2]), sorted(corners[1::2])
    box = Box(xs[0], ys[0], xs[1], ys[1])
    return box if box.width > 1e-6 and box.height > 1e-6 else None


def rotation(rotate: Value) -> int:
    """A page's Rotate as 0, 90, 180 or 270. One that is no multiple of 90 is ignored."""
    return int(rotate) % 360 if is_number(rotate) and rotate % 90 == 0 else 0


def page_content(store: ObjectStore, contents: Value) -> bytes:
    parts = []
    for member in as_list(store.resolve(contents)):
        stream = store.resolve(member)
        if not isinstance(stream, Stream):
            raise PdfError(rules.PAGE(f"Contents holds {show(stream)}, not a stream"))
        parts.append(store.data(stream))
    return b"\n".join(parts)


class Interpreter:
    """Follows q, Q and cm through one page's streams. A malformed operation goes to `flaw`."""

    def __init__(self, flaw: Flaw) -> None:
        self.deepest = 0
        self._flaw = flaw
        self._matrix = Matrix()
        self._saved: list[Matrix] = []
        self._operands: list[Value] = []

    def run(self, data: bytes) -> Iterator[Operation]:
        parser = Parser(data)
        while (token := self._token(parser)) != Keyword(b""):
            if not isinstance(token, Keyword):
                if len(self._operands) < _MAX_OPERANDS:
                    self._operands.append(token)
                continue
            operator, operands = token.word.decode("latin-1"), self._operands
            self._operands = []
            if operator == "ID":
                end = _INLINE_END.search(data, parser.position)
                parser.position = end.end() if end else len(data)
            if self._apply(operator, operands):
                yield Operation(operator, operands, self._matrix)

    def finish(self) -> None:
        if self._saved:
            self._flaw(rules.CONTENT(f"{len(self._saved)} q without a Q"))
        if self._operands:
            self._flaw(rules.CONTENT("the content ends with operands and no operator"))

    def _token(self, parser: Parser) -> Value | Keyword:
        try:
            return parser.token()
        except LimitExceeded:
            raise
        except PdfError as error:
            raise PdfError(rules.CONTENT(f"in the content, {error.finding.message}")) from None

    def _apply(self, operator: str, operands: list[Value]) -> bool:
        if operator == "cm":
            six = numbers(operands, 6)
            matrix = Matrix(*map(float, six)).then(self._matrix) if six else None
            if matrix is None or max(map(abs, matrix)) > _HUGE:
                return self._refuse(operator, operands)
            self._matrix = matrix
        elif operator == "Do":
            if len(operands) != 1 or not isinstance(operands[0], str):
                return self._refuse(operator, operands)
        elif operator in ("q", "Q") and operands:
            self._refuse(operator, operands)
        if operator == "q":
            if len(self._saved) >= limits.MAX_NESTING:
                raise limits.exceeded("q is nested too deeply", "MAX_NESTING", limits.MAX_NESTING)
            self._saved.append(self._matrix)
            self.deepest = max(self.deepest, len(self._saved))
        elif operator == "Q" and self._saved:
            self._matrix = self._saved.pop()
        elif operator == "Q":
            self._flaw(rules.CONTENT("a Q has no q"))
        return True

    def _refuse(self, operator: str, operands: list[Value]) -> bool:
        self._flaw(rules.CONTENT(f"{operator} cannot take the operands {show(operands)}"))
        return False
