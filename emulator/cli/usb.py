"""`inkless usb`: the IPP-USB devices that are plugged into this machine."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

import click
import msgspec

from emulator.cli.common import echo
from emulator.frontends.usb.model import PortStatus
from emulator.ipp.codes import enum_keyword
from emulator.ipp.message import Attribute, Collection, Localized, Range, Resolution, Tag, Value
from firmware_sim.errors import InklessError
from firmware_sim.findings import Severity

if TYPE_CHECKING:
    from emulator.frontends.usb.host import Interface
    from emulator.frontends.usb.probe import Probe

_KINDS = {(7, 1, 1): "one-way printer", (7, 1, 2): "two-way printer"}

_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


@click.group("usb")
def command() -> None:
    """List and probe IPP-USB devices, real or ours."""


@command.command("list")
@_json_option
def list_devices(as_json: bool) -> None:
    """List the devices that have an IPP-USB interface."""
    from emulator.frontends.usb.host import find_devices

    entries = []
    for device in find_devices():
        entry = {"place": device.place, "ids": device.ids}
        try:
            with device:
                entry = msgspec.to_builtins(device.identity())
            about = "{manufacturer} {product}  {serial_number}".format_map(entry)
        except InklessError as error:
            entry["problem"] = str(error)
            about = f"({error})"
        entries.append(entry)
        if not as_json:
            echo(f"{device.place}  {device.ids}  {about}")
    if as_json:
        click.echo(json.dumps({"devices": entries}, indent=2))
    elif not entries:
        echo("No IPP-USB device is plugged in.", err=True)


@command.command("probe")
@click.argument("device", required=False)
@click.option(
    "--timeout",
    "timeout_s",
    type=click.IntRange(1, 3600),
    default=15,
    show_default=True,
    metavar="SECONDS",
    help="How long each transfer may take.",
)
@_json_option
def probe_device(device: str | None, timeout_s: int, as_json: bool) -> int:
    """Show a device's descriptors, IEEE 1284 id and attributes, with findings.

    DEVICE is BUS/DEVICE, VENDOR:PRODUCT or a serial number, as `inkless usb list` shows them. With
    one device plugged in, it can be left out.
    """
    from emulator.frontends.usb.host import choose_device
    from emulator.frontends.usb.probe import probe

    with choose_device(device, timeout_s) as chosen:
        result = probe(chosen)
    if as_json:
        click.echo(json.dumps(_as_json(result), indent=2))
    else:
        for line in _as_lines(result):
            echo(line)
    if result.obstacle:
        raise InklessError(result.obstacle)
    return int(any(finding.severity is Severity.ERROR for finding in result.findings))


def _as_json(result: "Probe") -> dict[str, object]:
    return {
        **msgspec.to_builtins(result.identity),
        "capabilities": _capabilities(result),
        "uuid": result.uuid,
        "device_id": result.device_id,
        "port_status": result.port_status,
        "printer": result.printer and {each.name: _texts(each) for each in result.printer},
        "scanner": result.scanner,
        "findings": msgspec.to_builtins(result.findings),
    }


def _as_lines(result: "Probe") -> Iterator[str]:
    identity = result.identity
    yield f"{identity.place}  {identity.ids}  {identity.manufacturer} {identity.product}"
    facts = {
        "Serial number": identity.serial_number,
        "Speed": identity.speed,
        "Device Info": ", ".join(_capabilities(result) or ()),
        "UUID": result.uuid,
        "IEEE 1284 id": result.device_id,
        "Port status": _port_status(result.port_status),
    }
    yield from (f"  {name + ':':15}{value}" for name, value in facts.items() if value)
    yield "Interfaces"
    yield from map(_interface, identity.interfaces)
    if result.printer is not None:
        yield "Printer attributes"
        yield from (f"  {each.name} = {','.join(_texts(each))}" for each in result.printer)
    if result.scanner is not None:
        yield "Scanner capabilities"
        yield from (f"  {name} = {','.join(values)}" for name, values in result.scanner.items())
    if result.findings or not result.obstacle:
        yield "Findings" if result.findings else "No findings"
    yield from (f"  {finding}" for finding in result.findings)


def _capabilities(result: "Probe") -> list[str] | None:
    if result.capabilities is None:
        return None
    return [str(bit.name).lower().replace("_", "-") for bit in result.capabilities]


def _port_status(status: int | None) -> str:
    if status is None:
        return ""
    words = [
        "selected" if status & PortStatus.SELECTED else "off-line",
        "no error" if status & PortStatus.NO_ERROR else "error",
        *["paper empty"] * bool(status & PortStatus.PAPER_EMPTY),
    ]
    return f"0x{status:02x} ({', '.join(words)})"


def _interface(setting: "Interface") -> str:
    name = "IPP-USB" if setting.ipp_usb else _KINDS.get(setting.kind, "")
    endpoints = ", ".join(f"0x{e.address:02x} ({e.packet_bytes} bytes)" for e in setting.endpoints)
    kind = "/".join(map(str, setting.kind))
    return f"  {setting.number} alt {setting.alternate}  {kind:8}{name:17}{endpoints}"


def _texts(attribute: Attribute) -> list[str]:
    return [_text(attribute.name, value) for value in attribute.values]


def _text(name: str, value: Value) -> str:
    match data := value.data:
        case None:
            known = value.tag in tuple(Tag)
            return Tag(value.tag).name.lower().replace("_", "-") if known else f"0x{value.tag:02x}"
        case bool():
            return str(data).lower()
        case int() if value.tag == Tag.ENUM:
            return enum_keyword(name, data) or str(data)
        case Collection():
            return "{" + " ".join(f"{each.name}={','.join(_texts(each))}" for each in data) + "}"
        case Range():
            return f"{data.lower}-{data.upper}"
        case Resolution():
            return f"{data.cross_feed}x{data.feed}{'dpi' if data.units == 3 else 'dpcm'}"
        case Localized():
            return data.text
        case datetime():
            return data.isoformat()
        case bytes():
            return data.decode("ascii", "backslashreplace")
    return str(data)
