"""Whether a calibrated colour space is well-formed (ISO 32000-1 §8.6.5)."""

from collections.abc import Iterator
from dataclasses import dataclass

from firmware_sim.findings import Finding
from firmware_sim.formats.pdf import rules
from firmware_sim.formats.pdf.images import ImageObject, profile_of
from firmware_sim.formats.pdf.objects import Dictionary, Stream, is_number, numbers, show
from firmware_sim.formats.pdf.store import ObjectStore

_CHANNELS = {"GRAY": 1, "RGB ": 3, "Lab ": 3, "CMYK": 4}


@dataclass(frozen=True, slots=True)
class ProfileHeader:
    major_version: int
    device_class: str
    space: str


def read_profile(store: ObjectStore, stream: Stream) -> ProfileHeader | str:
    """The header of an ICC profile, or what is wrong with the profile."""
    data = store.data(stream)
    if len(data) < 132 or data[36:40] != b"acsp":
        return "the stream is not an ICC profile"
    table_end = 132 + 12 * int.from_bytes(data[128:132])
    ends = (
        int.from_bytes(data[at + 4 : at + 8]) + int.from_bytes(data[at + 8 : at + 12])
        for at in range(132, table_end, 12)
    )
    if max(int.from_bytes(data[:4]), table_end) > len(data) or max(ends, default=0) > len(data):
        return f"the ICC profile is cut short at {len(data)} bytes"
    header = ProfileHeader(data[8], data[12:16].decode("latin-1"), data[16:20].decode("latin-1"))
    if _CHANNELS.get(header.space) != (count := store.get(stream, "N")):
        return f"N is {show(count)}, and the profile's colour space is {header.space.strip()!r}"
    return header


def faults(store: ObjectStore, image: ImageObject, judged: set[int]) -> Iterator[Finding]:
    """`judged` holds the profiles that need no second look."""
    if (profile := profile_of(image.colour_space)) and profile.ref.number not in judged:
        judged.add(profile.ref.number)
        if isinstance(fault := read_profile(store, profile), str):
            yield rules.COLOUR_SPACE(fault, object=profile.ref.number)
    if image.family in ("CalGray", "CalRGB"):
        for message in _calibration_faults(image.family, calibration(image)):
            yield rules.COLOUR_SPACE(message, object=image.number)


def calibration(image: ImageObject) -> Dictionary:
    match image.colour_space:
        case ["CalGray" | "CalRGB", dict(entries)]:
            return entries
    return {}


def _calibration_faults(family: str, entries: Dictionary) -> Iterator[str]:
    white = numbers(entries.get("WhitePoint"), 3)
    black = numbers(entries.get("BlackPoint", [0, 0, 0]), 3)
    if family == "CalGray":
        gammas = [gamma] if is_number(gamma := entries.get("Gamma", 1)) else None
    else:
        gammas = numbers(entries.get("Gamma", [1, 1, 1]), 3)
    sound = {
        "WhitePoint": white is not None and min(white) > 0 and white[1] == 1,
        "BlackPoint": black is not None and min(black) >= 0,
        "Gamma": gammas is not None and min(gammas) > 0,
        "Matrix": "Matrix" not in entries or numbers(entries["Matrix"], 9) is not None,
    }
    for key in (key for key, good in sound.items() if not good):
        yield f"{family}'s {key} is {show(entries.get(key))}"
