"""What `inkless usb probe` learns of a device, and what it finds wrong with it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from defusedxml import DefusedXmlException, ElementTree

from emulator.frontends.usb import rules
from emulator.frontends.usb.descriptors import Capability, DescriptorType
from emulator.frontends.usb.host import HostDevice, Identity
from emulator.frontends.usb.host_http import HttpClient, Reply
from emulator.ipp.codec import DecodeError, decode
from emulator.ipp.message import Group, GroupTag
from firmware_sim.device_id import parse_device_id
from firmware_sim.errors import InklessError
from firmware_sim.findings import Finding, Refusal

__all__ = ["Probe", "probe"]

_DEVICE_INFO_BYTES = 10
_FIRST_IPP_ERROR = 0x0100


@dataclass(kw_only=True)
class Probe:
    """None stands for what the device did not give. `obstacle` is why the pipes were not tried.

    `scanner` has the values of each leaf of ScannerCapabilities, by the element's name.
    """

    identity: Identity
    capabilities: Capability | None = None
    uuid: str = ""
    device_id: str = ""
    port_status: int | None = None
    printer: Group | None = None
    scanner: dict[str, list[str]] | None = None
    obstacle: str = ""
    findings: list[Finding] = field(default_factory=list)


def probe(device: HostDevice) -> Probe:
    result = Probe(identity=device.identity())
    result.findings += _judge_identity(result.identity)
    _read_device_info(device, result)
    _read_device_id(device.device_id(), result)
    if not any(each.carries_http for each in device.interfaces):
        return result
    try:
        with device.http() as client:
            result.port_status = device.port_status(client.pipe.interface)
            _read_services(client, result)
    except InklessError as error:
        result.obstacle = str(error)
    else:
        result.findings += _judge_services(result)
    return result


def _judge_identity(identity: Identity) -> Iterator[Finding]:
    usable = {each.number for each in identity.interfaces if each.carries_http}
    if len(usable) < 2:
        yield rules.TOO_FEW_INTERFACES(f"it has {len(usable)}")
    for name in ("manufacturer", "product", "serial_number"):
        if not getattr(identity, name):
            yield rules.MISSING_STRING(f"there is no {name.replace('_', ' ')} string")


def _read_device_info(device: HostDevice, result: Probe) -> None:
    info = device.device_info()
    if len(info) < _DEVICE_INFO_BYTES or info[1] != DescriptorType.DEVICE_INFO or info[4] != 0:
        answer = f"it is malformed: {info.hex(' ')}" if info else "the device refused the request"
        result.findings.append(rules.NO_DEVICE_INFO(f"no Device Info descriptor; {answer}"))
        return
    result.capabilities = Capability(info[6] & sum(Capability))
    result.uuid = device.string(info[9])


def _read_device_id(answer: bytes, result: Probe) -> None:
    if len(answer) <= 2:
        result.findings.append(rules.BAD_DEVICE_ID("GET_DEVICE_ID got no answer"))
        return
    length = int.from_bytes(answer[:2])
    result.device_id = answer[2:].partition(b"\0")[0].decode(errors="replace")
    if length not in (len(answer), len(answer[2:].rstrip(b"\0")) + 2):
        message = f"the length field says {length}, but the answer has {len(answer)} bytes"
        result.findings.append(rules.BAD_DEVICE_ID(message))
    fields = parse_device_id(result.device_id)
    if missing := [key for key in ("MFG", "MDL", "CMD") if not fields.get(key)]:
        result.findings.append(rules.BAD_DEVICE_ID(f"the id lacks {', '.join(missing)}"))


def _read_services(client: HttpClient, result: Probe) -> None:
    def fetch(request: Callable[[], Reply]) -> bytes | None:
        try:
            reply = request()
        except Refusal as refusal:
            result.findings.append(refusal.finding)
            return None
        return reply.body if reply.status == 200 else None

    try:
        if (body := fetch(client.get_printer_attributes)) is not None:
            result.printer = _printer_attributes(body)
    except (DecodeError, ValueError) as error:
        result.findings.append(rules.BAD_REPLY(f"Get-Printer-Attributes: {error}"))
    try:
        if (body := fetch(client.get_scanner_capabilities)) is not None:
            result.scanner = _leaves(body)
    except (ElementTree.ParseError, DefusedXmlException, ValueError, LookupError) as error:
        result.findings.append(rules.BAD_REPLY(f"ScannerCapabilities: {error}"))
    result.findings += client.findings


def _printer_attributes(body: bytes) -> Group:
    message = decode(body)
    group = message.group(GroupTag.PRINTER)
    # Some devices send good attributes under an error status.
    if message.code >= _FIRST_IPP_ERROR and not group.attributes:
        raise ValueError(f"the status is 0x{message.code:04x}")
    return group


def _leaves(document: bytes) -> dict[str, list[str]]:
    root = ElementTree.fromstring(document)
    if not root.tag.endswith("ScannerCapabilities"):
        raise ValueError(f"the document is a {root.tag}")
    leaves: dict[str, dict[str, None]] = {}
    for element in root.iter():
        if len(element) == 0 and (text := (element.text or "").strip()):
            leaves.setdefault(re.sub(r"^\{.*\}", "", element.tag), {})[text] = None
    return {name: list(values) for name, values in leaves.items()}


def _judge_services(result: Probe) -> Iterator[Finding]:
    answers = {Capability.PRINT: result.printer, Capability.SCAN: result.scanner}
    if all(answer is None for answer in answers.values()):
        yield rules.NO_SERVICE("neither /ipp/print nor /eSCL/ScannerCapabilities answered")
    for capability, answer in answers.items() if result.capabilities is not None else ():
        claimed = capability in (result.capabilities or Capability(0))
        if claimed != (answer is not None):
            bit, service = ("set", "does not answer") if claimed else ("clear", "answers")
            name = str(capability.name).lower()
            yield rules.WRONG_CAPABILITY(f"the {name} bit is {bit}, but that service {service}")
    other = result.printer.first("printer-device-id") if result.printer else None
    if result.device_id and isinstance(other, str):
        by_usb, by_ipp = parse_device_id(result.device_id), parse_device_id(other)
        for key in ("MFG", "MDL"):
            if by_usb.get(key) != by_ipp.get(key):
                message = f"{key} is {by_usb.get(key)!r} by USB and {by_ipp.get(key)!r} by IPP"
                yield rules.DEVICE_ID_DIFFERS(message)
