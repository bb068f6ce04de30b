"""Painting a PDF/is page in bands: each image is decoded, scaled and masked as the band reaches it.

Samples are taken as sRGB or gray as they are, which is the first choice that §4.12 gives.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from firmware_sim.formats.pdf import images, limits
from firmware_sim.formats.pdf.consumer import rules
from firmware_sim.formats.pdf.consumer.page import Layer, Page
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.store import ObjectStore

Pixels = NDArray[np.uint8]

# A much finer image is thinned to this many samples for each pixel before it is interpolated.
_MAX_REDUCTION = 4


@dataclass(frozen=True, slots=True)
class Canvas:
    """A bitmap, and where in it the unrotated page lies. The page may overhang."""

    width_px: int
    height_px: int
    page: "_Rect"
    colour: bool

    @classmethod
    def before_turning(
        cls, turns: int, size: tuple[int, int], place: tuple[int, int, int, int], *, colour: bool
    ) -> Self:
        """The canvas that has this size after that many quarter turns anticlockwise.

        `place` is the page's left, top, width and height after them.
        """
        (width, height), (left, top, across, down) = size, place
        for _ in range(turns):
            left, top, across, down = height - top - down, left, down, across
            width, height = height, width
        return cls(width, height, _Rect(left, top, left + across, top + down), colour)


@dataclass(frozen=True, slots=True)
class _Rect:
    left: int
    top: int
    right: int
    bottom: int

    @property
    def size(self) -> tuple[int, int]:
        return max(self.right - self.left, 0), max(self.bottom - self.top, 0)

    def within(self, other: "_Rect") -> "_Rect":
        return _Rect(
            max(self.left, other.left),
            max(self.top, other.top),
            min(self.right, other.right),
            min(self.bottom, other.bottom),
        )


def _place(page: Page, canvas: Canvas, layer: Layer) -> _Rect:
    box, whole, (width, height) = layer.box, page.box, canvas.page.size
    left, right = ((x - whole.left) / whole.width * width for x in (box.left, box.right))
    top, bottom = ((whole.top - y) / whole.height * height for y in (box.top, box.bottom))
    x, y = canvas.page.left + 0.5, canvas.page.top + 0.5
    return _Rect(*map(math.floor, (x + left, y + top, x + right, y + bottom)))


def is_bilevel(page: Page, canvas: Canvas) -> bool:
    """Whether painting gives only black and white: bitonal images, pixel for pixel."""
    return all(
        (part.bits, part.components, (part.width, part.height))
        == (1, 1, _place(page, canvas, layer).size)
        and part.decode in (None, [0, 1], [1, 0])
        for layer in page.layers
        for part in layer.parts
    )


def paint(store: ObjectStore, page: Page, canvas: Canvas, band_bytes: int) -> Iterator[Pixels]:
    """Bands from the top, each of the shape (rows, width, components)."""
    clip = canvas.page.within(_Rect(0, 0, canvas.width_px, canvas.height_px))
    painters = [_Painter(store, layer, _place(page, canvas, layer), clip) for layer in page.layers]
    depth = 3 if canvas.colour else 1
    band_rows = max(band_bytes // (canvas.width_px * depth), 1)
    waiting = [index for index, painter in enumerate(painters) if min(painter.visible.size)]
    waiting.sort(key=lambda index: -painters[index].visible.top)
    active: list[int] = []
    try:
        for top in range(0, canvas.height_px, band_rows):
            rows = min(band_rows, canvas.height_px - top)
            band = np.full((rows, canvas.width_px, depth), 255, np.uint8)
            while waiting and painters[waiting[-1]].visible.top < top + rows:
                active.append(waiting.pop())
            active = sorted(index for index in active if painters[index].visible.bottom > top)
            for index in active:
                painters[index].paint(band, top)
            yield band
    finally:
        for painter in painters:
            painter.close()


def check_images(page: Page) -> None:
    """Raise if the page has images that cannot be painted, or too many."""
    parts = [part for layer in page.layers for part in layer.parts]
    for part in parts:
        if part.family not in ("", *images.PLAIN_FAMILIES) or part.components not in (1, 3):
            message = f"an image in /{part.family} with {part.components} components is not printed"
            raise PdfError(rules.COLOUR_SPACE(message, page=page.number, object=part.number))
    if (size := sum(part.row_bytes * part.height for part in parts)) > limits.MAX_IMAGE_BYTES:
        what = f"the images of page {page.number} decode to {size:,} bytes"
        raise limits.exceeded(what, "MAX_IMAGE_BYTES", limits.MAX_IMAGE_BYTES)
    box = page.box
    covered = sum(
        min(layer.box.width / box.width, 1) * min(layer.box.height / box.height, 1)
        for layer in page.layers
    )
    if covered > limits.MAX_LAYERS:
        what = f"the images of page {page.number} cover it {covered:,.1f} times"
        raise limits.exceeded(what, "MAX_LAYERS", limits.MAX_LAYERS)


class _Painter:
    def __init__(self, store: ObjectStore, layer: Layer, rect: _Rect, clip: _Rect) -> None:
        self.visible = rect.within(clip)
        self._stencil = not layer.image.family
        self._image = _Scaler(store, layer.image, rect, layer.colour_key)
        self._mask = _Scaler(store, layer.mask, rect, None) if layer.mask else None
        self._soft = bool(layer.mask and layer.mask.family)
        self._keyed = layer.colour_key is not None

    def close(self) -> None:
        self._image.close()
        if self._mask:
            self._mask.close()

    def paint(self, band: Pixels, top: int) -> None:
        area = self.visible.within(_Rect(0, top, band.shape[1], top + len(band)))
        target = band[area.top - top : area.bottom - top, area.left : area.right]
        colours, opacity = self._image.part(area), None
        if self._stencil:
            colours, opacity = np.zeros_like(colours), 255 - colours
        elif self._keyed:
            colours, opacity = colours[..., :-1], colours[..., -1:]
        elif self._mask:
            opacity = self._mask.part(area)[..., :1]
            opacity = opacity if self._soft else 255 - opacity
        if colours.shape[2] > band.shape[2]:
            colours = np.asarray(Image.fromarray(colours).convert("L"))[..., None]
        if opacity is None:
            target[...] = colours
        else:
            weight = opacity.astype(np.uint16)
            target[...] = (colours * weight + target * (255 - weight) + 127) // 255
        if area.bottom == self.visible.bottom:
            self.close()


class _Scaler:
    """An image stretched over `rect`, read from the top down. It keeps only the rows in use."""

    def __init__(
        self, store: ObjectStore, image: images.ImageObject, rect: _Rect, key: list[float] | None
    ) -> None:
        self._rect = rect
        width, height = (max(side, 1) for side in rect.size)
        x_step = max(image.width // (width * _MAX_REDUCTION), 1)
        y_step = max(image.height // (height * _MAX_REDUCTION), 1)
        self._width, self._height = -(-image.width // x_step), -(-image.height // y_step)
        self._bands = _samples(store, image, key, x_step, y_step)
        self._rows: Pixels = np.empty((0, 0, 0), np.uint8)
        self._first = 0

    def close(self) -> None:
        self._bands.close()
        self._rows = np.empty((0, 0, 0), np.uint8)

    def part(self, area: _Rect) -> Pixels:
        rect, (width, height) = self._rect, self._rect.size
        x_ratio, y_ratio = self._width / width, self._height / height
        left, right = ((x - rect.left) * x_ratio for x in (area.left, area.right))
        top, bottom = ((y - rect.top) * y_ratio for y in (area.top, area.bottom))
        if x_ratio == y_ratio == 1:
            return self._window(int(top), int(bottom))[:, int(left) : int(right)]
        # With the rows that the filter reaches, bands join without a seam.
        reach = math.ceil(y_ratio) + 1
        first = max(int(top) - reach, 0)
        rows = self._window(first, min(math.ceil(bottom) + reach, self._height))
        box = (left, top - first, min(right, self._width), min(bottom - first, len(rows)))
        planes = [
            Image.fromarray(rows[..., plane]).resize(area.size, Image.Resampling.BILINEAR, box)
            for plane in range(rows.shape[2])
        ]
        return np.stack([np.asarray(plane) for plane in planes], axis=2)

    def _window(self, first: int, end: int) -> Pixels:
        parts, have = [self._rows], self._first + len(self._rows)
        while have < end:
            if have <= first:
                parts, self._first = [], have
            parts.append(next(self._bands))
            have += len(parts[-1])
        parts = [part for part in parts if len(part)]
        rows = parts[0] if len(parts) == 1 else np.concatenate(parts)
        self._rows, self._first = rows[first - self._first :], first
        return self._rows[: end - first]


def _samples(
    store: ObjectStore, image: images.ImageObject, key: list[float] | None, x_step: int, y_step: int
) -> Generator[Pixels, None, None]:
    """Eight bits a sample, with Decode applied. A colour key adds a plane of opacity."""
    levels = np.arange(2 ** min(image.bits, 8)) / (2 ** min(image.bits, 8) - 1)
    decode = image.decode or [0, 1] * image.components
    tables = [
        np.round(255 * np.clip(low + levels * (high - low), 0, 1)).astype(np.uint8)
        for low, high in zip(decode[::2], decode[1::2], strict=True)
    ]
    top = 0
    for band in images.bands(store, image):
        rows = np.frombuffer(band, np.uint8).reshape(-1, image.row_bytes)
        raw = _unpack(rows[-top % y_step :: y_step], image)[:, ::x_step]
        top += len(rows)
        samples = (raw >> 8 if image.bits == 16 else raw).astype(np.uint8, copy=False)
        if image.bits < 8 or image.decode:
            samples = np.stack([table[samples[..., i]] for i, table in enumerate(tables)], axis=2)
        if key is not None:
            hidden = ((raw >= key[::2]) & (raw <= key[1::2])).all(axis=2, keepdims=True)
            samples = np.concatenate([samples, np.where(hidden, 0, 255).astype(np.uint8)], axis=2)
        yield samples


def _unpack(rows: Pixels, image: images.ImageObject) -> "NDArray[np.uint8 | np.uint16]":
    count, shape = image.width * image.components, (len(rows), image.width, image.components)
    if image.bits >= 8:
        return (np.ascontiguousarray(rows).view(">u2") if image.bits == 16 else rows).reshape(shape)
    bits = np.unpackbits(rows, axis=1, count=count * image.bits)
    if image.bits > 1:
        high = np.packbits(bits.reshape(len(rows), count, image.bits), axis=2)
        bits = high >> np.uint8(8 - image.bits)
    return bits.reshape(shape)
