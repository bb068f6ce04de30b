"""Which devices a daemon runs, and the fleet file that lists them."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from emulator.faults.registry import make_fault, parse_fault
from firmware_sim.errors import InklessError
from firmware_sim.faults import Fault
from firmware_sim.profile import Profile, load_profile
from firmware_sim.profile.convert import convert, tidy
from firmware_sim.profile.load import locate_profile, read_toml
from firmware_sim.profile.section import BadSetting, Section

FLEET_FORMAT = 1
MAX_DEVICES = 10_000

_MAX_LABEL = 48


@dataclass(frozen=True)
class Member:
    """A device to run. Its key comes from `label`; the rest adds to the daemon's options."""

    profile: Profile
    label: str
    port: int | None = None
    faults: tuple[Fault, ...] = ()
    paper: tuple[Path, ...] = ()


class DeviceEntry(Section, frozen=True, kw_only=True):
    """A device to add."""

    profile: Annotated[str, Meta(description="A shipped profile's name.")] = "office-mfp"
    name: Annotated[
        str, Meta(description="What lists of devices show. The same name gives the same device.")
    ] = ""
    port: (
        Annotated[int, Meta(ge=0, le=65535, description="0 picks one. Default: the next.")] | None
    ) = None
    settings: Annotated[
        dict[str, Any], Meta(description="Keys of the profile, as dotted names or as tables.")
    ] = {}  # noqa: RUF012 - msgspec copies an empty default
    faults: Annotated[
        tuple[str | dict[str, Any], ...], Meta(description="Armed at each power-on.")
    ] = ()

    def load(self, profile: str | Path, more: Iterable[str] = ()) -> Profile:
        """`more` are `--set`'s, which have the last word."""
        named = {"device.name": self.name} if self.name else {}
        return load_profile(profile, self.settings, named, more)

    def made_faults(self) -> tuple[Fault, ...]:
        return tuple(parse_fault(f) if isinstance(f, str) else make_fault(f) for f in self.faults)


class _FileEntry(DeviceEntry, frozen=True, kw_only=True):
    count: Annotated[int, Meta(ge=0, le=MAX_DEVICES)] = 1
    paper: tuple[str, ...] = ()


class _FleetFile(Section, frozen=True, kw_only=True):
    format: int = FLEET_FORMAT
    device: tuple[_FileEntry, ...] = ()


def read_fleet(path: Path, settings: Iterable[str] = ()) -> list[Member]:
    """Paths in the file start from its folder. `settings` are `--set`'s."""
    table = read_toml(path, FLEET_FORMAT)
    try:
        entries = convert(tidy(table, _FleetFile), _FleetFile).device
    except BadSetting as error:
        raise InklessError(f"{path}: {error}") from None
    members: list[Member] = []
    ports: set[int] = set()
    for index, entry in enumerate(entries):
        try:
            for member in _members(entry, path.parent, settings):
                if member.port in ports:
                    raise InklessError(f"an earlier device has port {member.port} too")
                ports |= {member.port} if member.port else set()
                members.append(member)
        except InklessError as error:
            raise InklessError(f"{path}: device[{index}]: {error}") from None
        if len(members) > MAX_DEVICES:
            raise InklessError(f"{path}: one daemon runs at most {MAX_DEVICES} devices")
    if not members:
        raise InklessError(f"{path}: no devices; give each a [[device]] table")
    return members


def slug(label: str) -> str:
    """It names a folder and stands in URLs, so it is plain ASCII."""
    return re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")[:_MAX_LABEL] or "device"


def fingerprint(name: str) -> str:
    return hashlib.sha256(name.lower().encode()).hexdigest()[:8]


def _members(entry: _FileEntry, folder: Path, settings: Iterable[str]) -> Iterator[Member]:
    source = locate_profile(entry.profile, folder)
    profile, faults = entry.load(source, settings), entry.made_faults()
    paper = tuple(folder / file for file in entry.paper)
    if paper and not profile.scanner:
        raise InklessError("paper: this device has no scanner")
    if entry.port and entry.port + entry.count > 2**16:
        raise InklessError(f"{entry.count} devices from port {entry.port} go past port 65535")
    label = entry.name or source.stem
    if not entry.name.isascii() or len(entry.name) > _MAX_LABEL:
        # The slug would lose what tells two such names apart.
        label = f"{slug(label)[:32]}-{fingerprint(label)}"
    for offset in range(entry.count):
        yield Member(profile, label, entry.port and entry.port + offset, faults, paper)
