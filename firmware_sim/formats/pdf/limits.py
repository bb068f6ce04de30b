"""The limits of everything that reads PDF. Each refusal names its limit."""

from firmware_sim.formats.pdf import rules
from firmware_sim.formats.pdf.errors import LimitExceeded

MIB = 1024 * 1024

MAX_NESTING = 64
MAX_OBJECTS = 1_000_000
MAX_OBJECT_BYTES = 4 * MIB
MAX_REVISIONS = 1000
MAX_PAGES = 100_000
MAX_STREAM_BYTES = 16 * MIB
MAX_IMAGE_SIDE = 1_000_000
MAX_IMAGE_BYTES = 1024 * MIB
MAX_SIGNATURES = 100
MAX_LAYERS = 16
# A small file may not cost much: all that is parsed or inflated counts, also a second time.
MAX_EXPANSION = 64
FREE_WORK_BYTES = 4 * MIB


def exceeded(what: str, name: str, limit: int, **place: int | None) -> LimitExceeded:
    message = f"{what}; the limit is {limit:,} ({name})"
    finding = rules.LIMIT(message, object=place.get("object"), offset=place.get("offset"))
    return LimitExceeded(finding)


def object_too_long(offset: int) -> LimitExceeded:
    what = "an object has too many bytes"
    return exceeded(what, "MAX_OBJECT_BYTES", MAX_OBJECT_BYTES, offset=offset)
