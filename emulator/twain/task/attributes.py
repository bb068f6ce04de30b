"""The attributes that are accepted. Each changes the scan as its name says, or is refused."""

from collections.abc import Callable
from contextlib import suppress

from emulator.twain.jsontext import whole_number
from emulator.twain.task import geometry
from emulator.twain.task.draft import Draft, Unsupported
from emulator.twain.task.values import Value
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile.scanner import Source
from firmware_sim.scanner.settings import Merge, OnDoubleFeed, Reduction, Side

_PREVIEW_DPI = 75
_MAX_SHEETS = 2**31 - 1


def _resolution(draft: Draft, value: Value) -> Draft:
    dpi = whole_number(value.value)
    if dpi in draft.resolutions:
        return draft.with_image(dpi=dpi)
    usable = []
    for each in draft.resolutions:
        with suppress(Unsupported):
            draft.with_image(dpi=each).check()
            usable.append(each)
    words = {
        "minimum": usable[0],
        "maximum": usable[-1],
        "optical": draft.resolutions[-1],
        "preview": _PREVIEW_DPI if _PREVIEW_DPI in usable else usable[0],
    }
    if (near := value.previous) is not None:
        words["closest"] = min(reversed(usable), key=lambda dpi: abs(dpi - near))
        words["closestGreaterThan"] = next((dpi for dpi in usable if dpi >= near), usable[-1])
        words["closestLessThan"] = next((dpi for dpi in usable[::-1] if dpi <= near), usable[0])
    elif isinstance(value.value, str) and value.value.startswith("closest"):
        raise Unsupported("it needs a number before it in the list")
    if not isinstance(value.value, str) or value.value not in words:
        raise Unsupported(f"the supported resolutions are {', '.join(map(str, usable))}")
    value.value = words[value.value]
    return draft.with_image(dpi=value.value)


def _compression(draft: Draft, value: Value) -> Draft:
    usable = draft.scanner.profile.compressions_of(draft.image.pixel_format)
    words = {each.value: each for each in usable} | {"autoVersion1": usable[0]}
    changed = draft.with_image(compression=value.word(words))
    if value.value == "autoVersion1":
        try:
            return changed.fitted()
        except Unsupported:
            return draft
    return changed


def _jpeg_quality(draft: Draft, value: Value) -> Draft:
    if draft.image.compression is not Compression.JPEG:
        raise Unsupported(f"the compression is {draft.image.compression}, not jpeg")
    return draft.with_image(jpeg_quality=value.number(1, 100, good=60, better=80, best=95))


def _bit_depth_reduction(draft: Draft, value: Value) -> Draft:
    _require_bw1(draft)
    words = {
        "thresholding": Reduction.THRESHOLD,
        "dynamic": Reduction.DYNAMIC,
        "errorDiffusion": Reduction.ERROR_DIFFUSION,
        "bayer": Reduction.BAYER,
    }
    return draft.with_image(reduction=value.word(words))


def _threshold(draft: Draft, value: Value) -> Draft:
    _require_bw1(draft)
    if draft.image.reduction is not Reduction.THRESHOLD:
        raise Unsupported("bitDepthReduction is not thresholding")
    return draft.with_image(threshold=value.number(0, 255))


def _level(name: str) -> Callable[[Draft, Value], Draft]:
    # 50 leaves the image as it is: the Working Group's sample task for raw images asks for it.
    return lambda draft, value: draft.with_image(**{name: value.number(0, 100) / 50 - 1})


def _switch(name: str) -> Callable[[Draft, Value], Draft]:
    return lambda draft, value: draft.with_image(**{name: value.switch()})


def _rotation(draft: Draft, value: Value) -> Draft:
    degrees = whole_number(value.value)
    if degrees not in (0, 90, 180, 270):
        raise Unsupported("the supported values are 0, 90, 180, 270")
    return draft.with_image(rotation=degrees)


def _mirror(draft: Draft, value: Value) -> Draft:
    across, along = value.word(
        {"off": (False, False), "horizontal": (True, False), "vertical": (False, True)}
    )
    return draft.with_image(mirror_left_right=across, mirror_top_bottom=along)


def _flip_rotation(draft: Draft, value: Value) -> Draft:
    tumble = value.word({"book": False, "fanfold": True, "off": False, "on": True})
    if tumble and Side.BACK not in draft.sides:
        raise Unsupported("it turns the rear, which this source does not scan")
    return draft.with_scan(tumble=tumble)


def _image_merge(draft: Draft, value: Value) -> Draft:
    words = {
        "off": Merge.OFF,
        "frontAboveRear": Merge.FRONT_ABOVE_BACK,
        "frontBelowRear": Merge.FRONT_BELOW_BACK,
        "frontLeftOfRear": Merge.FRONT_LEFT_OF_BACK,
        "frontRightOfRear": Merge.FRONT_RIGHT_OF_BACK,
    }
    merge = value.word(words)
    if merge is not Merge.OFF and len(draft.sides) < 2:
        raise Unsupported("it needs a source that scans both sides")
    fronts = [channel.choices for channel in draft.scan.channels if channel.side is Side.FRONT]
    if merge is not Merge.OFF and any(each.choices not in fronts for each in draft.scan.channels):
        raise Unsupported("another source scans the rear alone, and would get no image")
    return draft.with_scan(merge=merge)


def _number_of_sheets(draft: Draft, value: Value) -> Draft:
    if value.value == "maximum":
        return draft.with_scan(max_sheets=None)
    most = _MAX_SHEETS if draft.scan.source is Source.FEEDER else 1
    return draft.with_scan(max_sheets=value.number(1, most))


def _continuous_scan(draft: Draft, value: Value) -> Draft:
    draft.require_feeder()
    return draft.with_scan(continuous=value.switch())


def _double_feed_detection(draft: Draft, value: Value) -> Draft:
    draft.require_feeder()
    if not value.switch():
        return draft.with_scan(on_double_feed=OnDoubleFeed.UNDETECTED)
    return draft


def _double_feed_response(draft: Draft, value: Value) -> Draft:
    draft.require_feeder()
    if draft.scan.on_double_feed is OnDoubleFeed.UNDETECTED:
        raise Unsupported("doubleFeedDetection is off")
    words = {"stop": OnDoubleFeed.STOP, "pauseAndWait": OnDoubleFeed.PAUSE}
    return draft.with_scan(on_double_feed=value.word(words))


def _require_bw1(draft: Draft) -> None:
    if draft.image.pixel_format is not PixelFormat.BW1:
        raise Unsupported(f"the pixel format is {draft.image.pixel_format}, not bw1")


# They are applied in this order, whatever the task's, because later ones depend on earlier ones.
ATTRIBUTES: dict[str, Callable[[Draft, Value], Draft]] = {
    "cropping": geometry.cropping,
    "offsetX": geometry.offset_x,
    "offsetY": geometry.offset_y,
    "sheetSize": geometry.sheet_size,
    "width": geometry.width,
    "height": geometry.height,
    "resolution": _resolution,
    "compression": _compression,
    "jpegQuality": _jpeg_quality,
    "bitDepthReduction": _bit_depth_reduction,
    "threshold": _threshold,
    "brightness": _level("brightness"),
    "contrast": _level("contrast"),
    "invert": _switch("invert"),
    "rotation": _rotation,
    "mirror": _mirror,
    "automaticDeskew": _switch("deskew"),
    "discardBlankImages": _switch("discard_blank"),
    "flipRotation": _flip_rotation,
    "imageMerge": _image_merge,
    "numberOfSheets": _number_of_sheets,
    "continuousScan": _continuous_scan,
    "doubleFeedDetection": _double_feed_detection,
    "doubleFeedDetectionResponse": _double_feed_response,
}

# These belong to the paper path, so every item of a stream has to agree on them.
SHARED = frozenset(list(ATTRIBUTES)[list(ATTRIBUTES).index("flipRotation") :])

# As the Working Group's sample tasks spell it.
SPELLINGS = {"doublefeedDetectionResponse": "doubleFeedDetectionResponse"}
