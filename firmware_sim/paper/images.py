"""PNG, JPEG and TIFF files as paper. The file stays compressed until a side is opened."""

import io
import math
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np
from PIL import Image, ImageFile, JpegImagePlugin, PngImagePlugin, TiffImagePlugin
from PIL.ExifTags import Base as Tag

from firmware_sim.paper import tones
from firmware_sim.paper.bitmap import Bitmap, Crop
from firmware_sim.paper.limits import CHECKED_PIXELS, check_page_count, check_pixels
from firmware_sim.paper.model import PaperError, Pixels, Side
from firmware_sim.paper.tiff import check_directories

_OPENERS: dict[str, type[ImageFile.ImageFile]] = {
    "PNG": PngImagePlugin.PngImageFile,
    "JPEG": JpegImagePlugin.JpegImageFile,
    "TIFF": TiffImagePlugin.TiffImageFile,
}
# What makes each EXIF orientation upright.
_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_USUAL_DPI = (72, 75, 96, 100, 120, 150, 200, 240, 300, 360, 400, 600, 720, 1200, 2400)
_CM_PER_INCH = 2.54
# Pillow has no exception of its own for a damaged file.
_DAMAGE = (
    OSError,
    SyntaxError,
    ValueError,
    TypeError,
    LookupError,
    EOFError,
    ArithmeticError,
    struct.error,
)


def load_images(data: bytes, kind: str, name: str) -> list[Side]:
    """Pages are decoded once here, so that damage shows now and not in the middle of a scan."""
    sides: list[Side] = []
    checked = 0
    if kind == "TIFF":
        check_directories(data, name)
    with _reading(name, kind):
        image = _OPENERS[kind](io.BytesIO(data))
        for frame in _frames(image):
            check_page_count(len(sides) + 1, name)
            check_pixels(image.width, image.height, name)
            sides.append(_ImageSide(data, name, image, frame))
            checked += image.width * image.height
            if checked <= CHECKED_PIXELS:
                image.load()
    return sides


@contextmanager
def _reading(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise PaperError(f"{name}: this {kind} file is damaged or cut off ({error})") from None


def _frames(image: ImageFile.ImageFile) -> Iterator[int]:
    """Only TIFF has pages. Its reduced-resolution images are previews."""
    if not isinstance(image, TiffImagePlugin.TiffImageFile):
        yield 0
        return
    frame = 0
    while True:
        if frame == 0 or not image.tag_v2.get(Tag.NewSubfileType, 0) & 1:
            yield frame
        frame += 1
        try:
            image.seek(frame)
        except EOFError:
            return


class _ImageSide(Bitmap):
    def __init__(self, data: bytes, name: str, image: ImageFile.ImageFile, frame: int) -> None:
        self._data, self._name, self._frame = data, name, frame
        self._kind = str(image.format)
        self._raw_mode = _raw_mode(image.tile[0].args)
        self._negative = False
        if isinstance(image, TiffImagePlugin.TiffImageFile):
            self._inspect_tiff(image)
            # Pillow turns a TIFF upright as it loads it, and drops the tag.
            orientation, self._turn = image.tag_v2.get(Tag.Orientation), None
        else:
            orientation = _exif(image).get(Tag.Orientation)
            self._turn = _UPRIGHT.get(orientation) if isinstance(orientation, int) else None
        dpi = _resolution(image)
        size = image.size
        if orientation in (5, 6, 7, 8):
            dpi = dpi and (dpi[1], dpi[0])
            size = size if self._turn is None else (size[1], size[0])
        super().__init__(size, dpi)

    def _inspect_tiff(self, image: TiffImagePlugin.TiffImageFile) -> None:
        bits = max(image.tag_v2.get(Tag.BitsPerSample, (1,)))
        planar = image.tag_v2.get(Tag.PlanarConfiguration) == 2 and len(image.getbands()) > 1
        if image.mode in ("I", "F", "LAB") or bits == 12 or (bits == 16 and planar):
            raise PaperError(
                f"{self._name}: page {self._frame + 1} has signed, floating-point, Lab, 12-bit or "
                "planar 16-bit samples; save it as ordinary 8- or 16-bit gray or RGB"
            )
        # Pillow inverts WhiteIsZero at the other depths only.
        self._negative = bits == 16 and image.tag_v2.get(Tag.PhotometricInterpretation) == 0

    def decode(self) -> Crop:
        with _reading(self._name, self._kind):
            if self._raw_mode == "LA;16B":
                return self._deep_gray_with_alpha()
            if self._raw_mode.startswith("RGB") and ";16" in self._raw_mode:
                return self._deep_colour()
            image = self._load()
        if image.mode.startswith("I;16"):
            return lambda *box: self._deep_gray(image.crop(box))
        return lambda *box: self._plain(image.crop(box))

    def _load(self, raw_mode: str | None = None) -> Image.Image:
        image = _OPENERS[self._kind](io.BytesIO(self._data))
        image.seek(self._frame)
        if raw_mode:
            image.tile = [t._replace(args=_with_raw_mode(t.args, raw_mode)) for t in image.tile]
        image.load()
        return image if self._turn is None else image.transpose(self._turn)

    def _plain(self, image: Image.Image) -> Pixels:
        is_gray = image.mode in ("1", "L", "LA")
        if not image.has_transparency_data:
            return np.asarray(image.convert("L" if is_gray else "RGB"))
        # Pillow stretches 2- and 4-bit gray to 8 bits, but not the value that is transparent.
        if stretch := {"L;2": 85, "L;4": 17}.get(self._raw_mode):
            image.info["transparency"] *= stretch
        pixels = np.asarray(image.convert("LA" if is_gray else "RGBA"))
        return tones.on_white(pixels[..., 0] if is_gray else pixels[..., :3], pixels[..., -1])

    def _deep_gray(self, image: Image.Image) -> Pixels:
        pixels = np.asarray(image).astype(np.uint16)
        if "transparency" in image.info:
            pixels[pixels == image.info["transparency"]] = 65535
        return ~pixels if self._negative else pixels

    def _deep_gray_with_alpha(self) -> Crop:
        image = self._load("RGBA")  # the four bytes of each pixel, untouched

        def crop(*box: Any) -> Pixels:
            pixels = np.asarray(image.crop(box)).view(">u2").astype(np.uint16)
            return tones.on_white(pixels[..., 0], pixels[..., 1])

        return crop

    def _deep_colour(self) -> Crop:
        """Pillow keeps a sample's high byte. Told the wrong byte order, it keeps the low one."""
        layout, order = self._raw_mode.split(";16")
        premultiplied = layout == "RGBa"
        big_endian = order == "B" or (order == "N" and sys.byteorder == "big")
        high, low = (
            self._load(f"{layout.upper()};16{end}") for end in ("BL" if big_endian else "LB")
        )

        def crop(*box: Any) -> Pixels:
            pixels: Pixels = np.asarray(high.crop(box)).astype(np.uint16) << 8
            pixels |= np.asarray(low.crop(box))
            if premultiplied:
                alpha = pixels[..., 3:]
                return np.asarray(np.minimum(pixels[..., :3], alpha) + ~alpha)
            if pixels.shape[2] == 4:
                return tones.on_white(pixels[..., :3], pixels[..., 3])
            if "transparency" in high.info:
                pixels[(pixels == high.info["transparency"]).all(axis=2)] = 65535
            return pixels

        return crop


def _raw_mode(arguments: Any) -> str:
    return str(arguments if isinstance(arguments, str) else arguments[0])


def _with_raw_mode(arguments: Any, raw_mode: str) -> Any:
    return raw_mode if isinstance(arguments, str) else (raw_mode, *arguments[1:])


def _exif(image: Image.Image) -> Any:
    """Damaged EXIF data is no reason to refuse a picture."""
    if image.format == "PNG":
        image.load()  # the chunk may follow the pixels, whose damage must not be hidden below
    try:
        return image.getexif()
    except _DAMAGE:
        return {}


def _resolution(image: ImageFile.ImageFile) -> tuple[Fraction, Fraction] | None:
    """Pillow's own `dpi` is made up where a JPEG or TIFF has none, so read the fields."""
    if image.format == "PNG" and "dpi" in image.info:
        (across, down), per_cm = image.info["dpi"], False
    elif image.info.get("jfif_unit") in (1, 2):
        (across, down), per_cm = image.info["jfif_density"], image.info["jfif_unit"] == 2
    else:
        tags = image.tag_v2 if isinstance(image, TiffImagePlugin.TiffImageFile) else _exif(image)
        unit = tags.get(Tag.ResolutionUnit, 2)
        if unit not in (2, 3):
            return None
        across, per_cm = tags.get(Tag.XResolution), unit == 3
        down = tags.get(Tag.YResolution, across)
    x_dpi, y_dpi = _exact(across, per_cm), _exact(down, per_cm)
    return (x_dpi, y_dpi) if x_dpi and y_dpi else None


def _exact(density: Any, per_cm: bool) -> Fraction | None:
    """Metric fields cannot hold 300 dpi: PNG has 299.9994, and JFIF 118 to the centimetre."""
    try:
        dpi = float(density) * (_CM_PER_INCH if per_cm else 1)
    except _DAMAGE:
        return None
    if not math.isfinite(dpi) or dpi <= 1:  # programs write 0 or 1 for "unknown"
        return None
    if per_cm and float(density).is_integer():
        for usual in _USUAL_DPI:
            if density in (int(usual / _CM_PER_INCH), round(usual / _CM_PER_INCH)):
                return Fraction(usual)
    return Fraction(round(dpi)) if abs(dpi - round(dpi)) < 0.03 else Fraction(round(dpi * 100), 100)
