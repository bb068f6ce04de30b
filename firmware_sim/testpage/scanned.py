"""Judging whatever a scan client saved: `inspect`, and the assertion built on it."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import msgspec

from firmware_sim import paper, steps
from firmware_sim.clock import Clock
from firmware_sim.errors import InklessError, suggest
from firmware_sim.findings import Finding, Rule, Severity
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.testpage import rules
from firmware_sim.testpage.page import Page
from firmware_sim.testpage.reading import Edges, Reading
from firmware_sim.testpage.sequence import judge_sequence, runs
from firmware_sim.testpage.verdicts import Verdicts, is_near, percent

File: TypeAlias = str | os.PathLike[str] | bytes

_BAND_PIXELS = 1 << 19


class Picture(msgspec.Struct, frozen=True, kw_only=True):
    """A page of a file. `dpi` is what the file says, if it does. `number` counts across files."""

    number: int
    file: str
    dpi: tuple[float, float] | None
    size_px: tuple[int, int] | None
    measured_dpi: tuple[float, float] | None
    readings: list[Reading]


class Inspection(msgspec.Struct, frozen=True, kw_only=True):
    """The `page` of a finding is the `number` of a picture."""

    pictures: list[Picture]
    findings: list[Finding]

    @property
    def pages(self) -> list[int]:
        """The page numbers that were read, in the order found."""
        return [reading.page.number for picture in self.pictures for reading in picture.readings]

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity is Severity.ERROR]


def inspect(
    files: File | Iterable[File],
    *,
    pages: Iterable[int] | None = None,
    duplex: bool | None = None,
    dpi: float | None = None,
    colour: bool | None = None,
    allow: Collection[str] = (),
    password: str | None = None,
    progress: Callable[[int], None] = lambda pictures: None,
) -> Inspection:
    """Read the marks in PNM, PNG, JPEG, TIFF or PDF files, given as paths or bytes, in order.

    `pages` are the page numbers expected; without it, the whole set. Of two-sided sheets, fronts
    alone will do unless `duplex` is true. `dpi` and `colour` say what the scan was asked to be.
    `allow` lists codes to pass over, such as "padded". An unreadable file is an `InklessError`.
    """
    allowed = {_code(name) for name in allow}
    pictures: list[Picture] = []
    listed = [files] if isinstance(files, str | os.PathLike | bytes | bytearray) else files
    for index, file in enumerate(listed, 1):
        source = Path(file) if isinstance(file, str | os.PathLike) else file
        name = str(source) if isinstance(source, Path) else f"file {index}"
        for side in paper.load(source, name=name, password=password):
            pictures.append(_picture(side, name, len(pictures) + 1))
            progress(len(pictures))
    findings = [f for picture in pictures for f in _judge_picture(picture, dpi, colour)]
    findings += _judge_order(pictures, pages, duplex)
    if not pictures:
        findings.append(rules.NO_MARKS("there are no files, so every page is missing"))
    return Inspection(pictures=pictures, findings=[f for f in findings if f.code not in allowed])


def assert_test_pages(
    files: File | Iterable[File],
    *,
    pages: Iterable[int] | None = None,
    duplex: bool | None = None,
    dpi: float | None = None,
    colour: bool | None = None,
    allow: Collection[str] = (),
    password: str | None = None,
) -> Inspection:
    """As `inspect`, but raises `AssertionError` with each error in plain words."""
    __tracebackhide__ = True  # pytest then points at the caller
    result = inspect(
        files, pages=pages, duplex=duplex, dpi=dpi, colour=colour, allow=allow, password=password
    )
    if result.errors:
        raise AssertionError("\n  ".join(["the test pages are wrong:", *map(str, result.errors)]))
    return result


def read_side(side: paper.Side) -> list[Reading]:
    """The test pages on one side of paper; usually one, or none."""
    from firmware_sim.testpage.measure import measure
    from firmware_sim.testpage.overview import SHORT_SIDE_PX, reduce

    # A small page in a large picture needs a closer look.
    for short_side_px in (SHORT_SIDE_PX, 3 * SHORT_SIDE_PX):
        drawn_dpi = 1.5 * short_side_px / min(side.width_in, side.height_in)
        x_dpi, y_dpi = side.dpi or (max(1, min(round(drawn_dpi), 1200)),) * 2
        with side.open(x_dpi, y_dpi, PixelFormat.RGB24) as view:
            size = view.width_px, view.height_px
            dpi = float(x_dpi), float(y_dpi)
            overview = steps.run(reduce(_bands(view), size, dpi, short_side_px), Clock())
        readings = measure(overview)
        if any(r.corners > 2 for r in readings) or overview.gray.shape == size[::-1]:
            break
    return readings


def _bands(view: paper.View) -> Iterator[paper.Pixels]:
    rows = max(1, _BAND_PIXELS // view.width_px)
    for top in range(0, view.height_px, rows):
        yield view.band(0, top, view.width_px, min(rows, view.height_px - top))


def _picture(side: paper.Side, name: str, number: int) -> Picture:
    readings = read_side(side)
    dpi = (float(side.dpi[0]), float(side.dpi[1])) if side.dpi else None
    measured = None
    if dpi and readings and readings[0].corners > 1:
        across, down = readings[0].scale[:: -1 if readings[0].turned % 180 else 1]
        measured = round(dpi[0] * across, 1), round(dpi[1] * down, 1)
    return Picture(
        number=number,
        file=name,
        dpi=None if side.dpi_is_assumed else dpi,
        size_px=side.size_px(*side.dpi) if side.dpi else None,
        measured_dpi=measured,
        readings=readings,
    )


def _judge_picture(picture: Picture, dpi: float | None, colour: bool | None) -> Iterator[Finding]:
    if not picture.readings:
        message = f"picture {picture.number}, in {picture.file}, has no test page marks"
        yield rules.NO_MARKS(message, page=picture.number)
    merged = len(picture.readings) > 1 and all(r.corners > 2 for r in picture.readings)
    for reading in picture.readings:
        verdicts = Verdicts(reading, str(reading.page), picture.number)
        yield from verdicts.pose()
        yield from verdicts.tones({None: Severity.NOTE, True: Severity.ERROR}.get(colour))
        if fragment := verdicts.is_fragment():
            yield fragment
        else:
            yield from _judge_geometry(verdicts, picture, dpi, merged)


def _judge_geometry(
    verdicts: Verdicts, picture: Picture, dpi: float | None, merged: bool
) -> Iterator[Finding]:
    reading, name, place = verdicts.reading, verdicts.name, verdicts.place
    gaps, size, measured = reading.gaps_mm, reading.page.size, picture.measured_dpi
    spare = gaps.left + gaps.right, gaps.top + gaps.bottom
    says_size = picture.dpi or not picture.size_px
    if says_size and not is_near(reading.scale, 1):
        width = (size.width_mm + spare[0]) * reading.scale[0] / size.width_mm
        height = (size.height_mm + spare[1]) * reading.scale[1] / size.height_mm
        if is_near((width, height), 1) or not (picture.dpi and measured):
            # The picture has the sheet's size, so its gaps only repeat this.
            yield verdicts.scaled()
            return
        yield rules.WRONG_DPI(
            f"{name} has the wrong dpi: the file says {_dpi(picture.dpi)}, but the marks measure "
            f"{_dpi(measured)}, so it comes out scaled to {percent(reading)}",
            page=place,
        )
    elif dpi and measured and not is_near(measured, dpi):
        message = f"{name} has the wrong dpi: the marks measure {_dpi(measured)}, not {dpi:g} dpi"
        yield rules.WRONG_DPI(message, page=place)
    # Where the picture has the page's width or height, a gap on one side is a shift.
    right = gaps.left if abs(spare[0]) <= 1 else 0
    down = gaps.top if abs(spare[1]) <= 1 else 0
    yield from verdicts.shifted(right, down)
    yield from verdicts.clipped(Edges(max(-down, 0), max(down, 0), max(-right, 0), max(right, 0)))
    shift = Edges(max(down, 0), max(-down, 0), max(right, 0), max(-right, 0))
    if not merged and (edges := verdicts.beyond(gaps, shift)):
        yield rules.PADDED(f"{name} is padded by {edges}", page=place)


def _judge_order(
    pictures: list[Picture], pages: Iterable[int] | None, duplex: bool | None
) -> Iterator[Finding]:
    """Sheets of mixed sizes may be one set, so a set is known by its count alone."""
    sets: dict[tuple[int, bool], list[Page]] = {}
    for picture in pictures:
        for reading in picture.readings:
            sets.setdefault((reading.page.count, reading.page.two_sided), []).append(reading.page)
    given = None if pages is None else runs(sorted(set(pages)))
    for (count, two_sided), found in sets.items():
        backs = any(page.is_back for page in found) if duplex is None else duplex
        whole = [range(1, count + 1, 2 if two_sided and not backs else 1)]
        numbers = [page.number for page in found]
        yield from judge_sequence(numbers, whole if given is None else given, count)


def _dpi(dpi: tuple[float, float]) -> str:
    mean = sum(dpi) / 2
    return f"{mean:.0f} dpi" if is_near(dpi, mean) else f"{dpi[0]:.0f} x {dpi[1]:.0f} dpi"


def _code(name: str) -> str:
    names = [r.code.partition(".")[2] for r in vars(rules).values() if isinstance(r, Rule)]
    if (short := name.lower().removeprefix("testpage.")) not in names:
        raise InklessError(f"{name!r} is no test page finding; {suggest(short, names)}")
    return f"testpage.{short}"
