"""Whether the engine of an edited clone still does what the clone advertises."""

from collections.abc import Iterator

from emulator.clone import rules
from emulator.clone.media import Table
from emulator.clone.printer import printer_keys
from emulator.clone.scanner import scanner_keys
from emulator.clone.source import Notes
from emulator.escl import offer
from emulator.ipp.dump import Dump
from emulator.ipp.notation import OURS, from_table
from firmware_sim.findings import Finding, Refusal
from firmware_sim.profile import Profile, ProfileError
from firmware_sim.profile.convert import to_table

# The keys that clients act on, with the attributes that speak for each.
_PRINTER = {
    "formats": ("document-format-supported",),
    "resolutions": ("pwg-raster-document-resolution-supported", "urf-supported"),
    "raster_types": ("pwg-raster-document-type-supported", "urf-supported"),
    "sheet_back": ("pwg-raster-document-sheet-back", "urf-supported"),
    "duplex": ("sides-supported",),
    "media": ("media-supported",),
    "max_copies": ("copies-supported",),
}
_SCANNER = ("sources", "resolutions", "pixel_formats")


def check_clone(name: str, profile: Profile) -> list[Finding]:
    """Raises `ProfileError` if the attributes or the capabilities cannot be read."""
    try:
        return list(_differences(profile))
    except ProfileError as error:
        raise ProfileError(f"{name}: {error}") from None
    except offer.BadXml as error:
        raise ProfileError(f"{name}: escl.capabilities: {error}") from None


def _differences(profile: Profile) -> Iterator[Finding]:
    if profile.printer and profile.ipp.attributes:
        dump = Dump(from_table(profile.ipp.attributes))
        said, done = printer_keys(dump, Notes()), to_table(profile.printer)
        for key, names in _PRINTER.items():
            listed = [name for name in names if name in dump]
            if listed and all(dump.values(name) != [OURS] for name in listed):
                yield from _compare("printer", key, said, done, " and ".join(listed))
    if profile.scanner and profile.escl.capabilities:
        try:
            said, _ = scanner_keys(
                offer.parse_literally(profile.escl.capabilities.strip()), Notes()
            )
        except Refusal as refusal:
            yield rules.ENGINE_DIFFERS(f"by escl.capabilities, {refusal.finding.message}")
            return
        for key in _SCANNER:
            yield from _compare(
                "scanner", key, said, to_table(profile.scanner), "escl.capabilities"
            )


def _compare(section: str, key: str, said: Table, done: Table, where: str) -> Iterator[Finding]:
    def spelled(value: object) -> str:
        items = value if isinstance(value, list | tuple) else [value]
        return ", ".join(sorted(str(item).lower() for item in items))

    if spelled(said[key]) != spelled(done[key]):
        yield rules.ENGINE_DIFFERS(
            f"{section}.{key} is {spelled(done[key])[:300]}, but clients are told"
            f" {spelled(said[key])[:300]} by {where}"
        )
