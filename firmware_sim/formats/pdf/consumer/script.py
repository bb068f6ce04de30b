"""A PDF/is page's content streams as a list of steps: draw, end the band, release (§4.10)."""

import re
from collections import deque
from dataclasses import dataclass

from firmware_sim.formats.pdf import content
from firmware_sim.formats.pdf.consumer import rules
from firmware_sim.formats.pdf.errors import Flaw
from firmware_sim.formats.pdf.objects import Ref, Value, numbers, show
from firmware_sim.formats.pdf.strips import TOLERANCE_PT

_NAME = re.compile(r"[A-Za-z][^0-9]*([0-9]{1,10})")
_PLAIN_OPERATORS = ("q", "Q", "BX", "EX")
_BAND_TAGS = ("Fis_band", "Fis_bband")  # the draft has both spellings


@dataclass(frozen=True, slots=True)
class Draw:
    name: str
    matrix: content.Matrix


@dataclass(frozen=True, slots=True)
class EndBand:
    pass


@dataclass(frozen=True, slots=True)
class Release:
    numbers: list[int]


def number_in(name: str) -> int | None:
    """The object that a resource's name stands for."""
    match = _NAME.fullmatch(name)
    return int(match[1]) if match else None


class Script:
    """`pending` are the steps not yet taken; `draws` are all, and `named` their objects."""

    def __init__(self, flaw: Flaw) -> None:
        self.pending: deque[Draw | EndBand | Release] = deque()
        self.draws: list[Draw] = []
        self.named: set[int | None] = set()
        self._flaw = flaw
        self._interpreter = content.Interpreter(flaw)
        self._ceiling: float | None = None
        self._band_start = 0

    def read(self, data: bytes) -> None:
        for operation in self._interpreter.run(data):
            operator, operands = operation.operator, operation.operands
            if operator == "Do":
                draw = Draw(str(operands[0]), operation.matrix)
                self.draws.append(draw)
                self.named.add(number_in(draw.name))
                self.pending.append(draw)
            elif operator == "DP":
                self._marked(operands)
            elif operator == "cm":
                if not content.Matrix(*numbers(operands, 6) or ()).upright:
                    self._flaw(rules.MATRIX(f"cm has {show(operands)}"))
            elif operator not in _PLAIN_OPERATORS:
                self._flaw(rules.OPERATOR(f"the content uses {operator[:20]}"))

    def finish(self) -> None:
        self._interpreter.finish()
        if self._ceiling is None:
            return
        if self._band_start == len(self.draws):
            self._flaw(rules.BAND_ORDER("no image follows the last banding operator"))
        self._judge_band(0)

    def _marked(self, operands: list[Value]) -> None:
        match operands:
            case [str(tag), dict(entries)] if len(entries) == 1:
                [(key, value)] = entries.items()
            case _:
                tag, key, value = "", "", None
        if tag in _BAND_TAGS and key in _BAND_TAGS and (floor := numbers(value, 1)):
            self._end_band(floor[0])
        elif tag == key == "Fis_cache" and isinstance(value, list):
            self.pending.append(Release([ref.number for ref in value if isinstance(ref, Ref)]))
            if not all(isinstance(ref, Ref) for ref in value):
                self._flaw(rules.MARKED_CONTENT(f"Fis_cache has {show(value)}"))
        else:
            self._flaw(rules.MARKED_CONTENT(f"DP has {show(operands)}"))

    def _end_band(self, floor: float) -> None:
        if self._ceiling is not None and floor >= self._ceiling:
            self._flaw(rules.BAND_ORDER(f"a band with Y {floor:g} follows Y {self._ceiling:g}"))
        else:
            self._judge_band(floor)
            self._ceiling = floor
        self._band_start = len(self.draws)
        self.pending.append(EndBand())

    def _judge_band(self, floor: float) -> None:
        # The draft wants a top edge below the band before. Bands could then never touch, so a
        # top edge on that line passes.
        ceiling = float("inf") if self._ceiling is None else self._ceiling
        for draw in self.draws[self._band_start :]:
            box = draw.matrix.box
            if box.top > ceiling + TOLERANCE_PT or box.bottom < floor - TOLERANCE_PT:
                band = f"{floor:g} to {'the top' if self._ceiling is None else f'{ceiling:g}'}"
                message = f"{show(draw.name)} spans y = {box.bottom:g} to {box.top:g}"
                self._flaw(rules.BAND_EXTENT(f"{message}, and its band {band}"))
