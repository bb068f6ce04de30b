"""The printer's DNS-SD services and their TXT records (PWG 5100.14)."""

from emulator.door import Advert
from emulator.ipp.description import kinds, urf_supported
from emulator.ipp.dump import Dump
from emulator.ipp.exchange import PRINTER_PATH
from emulator.ipp.notation import from_table
from firmware_sim.chassis import Chassis
from firmware_sim.device_id import device_id, parse_device_id
from firmware_sim.printer.documents import INTERPRETERS, OCTET_STREAM, RASTERS
from firmware_sim.profile.ipp import IppProfile
from firmware_sim.profile.printer import PrinterProfile

# The ISO and the US sheet of each class, in millimetres, from the largest class down.
_PAPER_CLASSES = {
    ">isoC-A2": ((594, 841), (558, 863)),
    "isoC-A2": ((420, 594), (431, 558)),
    "tabloid-A3": ((297, 420), (279, 431)),
    "legal-A4": ((210, 297), (215, 279)),
}
_MAX_TXT_OCTETS = 255


def adverts(chassis: Chassis, printer: PrinterProfile, host: str, port: int) -> list[Advert]:
    profile = chassis.profile
    device = profile.device
    ids = parse_device_id(device_id(chassis))
    urf = _original(profile.ipp, "urf-supported", "URF") or _urf(printer)

    def advert(service_type: str, scheme: str) -> Advert:
        txt = {
            "txtvers": "1",
            "qtotal": "1",
            "rp": PRINTER_PATH.lstrip("/"),
            "ty": device.make_and_model,
            "product": f"({device.model})",
            "note": device.location,
            "adminurl": f"{scheme}://{host}:{port}/",
            "UUID": str(chassis.uuid),
            "pdl": _pdl(printer),
            "Color": _flag(printer.color),
            "Duplex": _flag(printer.duplex),
            "Scan": _flag(profile.scanner is not None),
            "kind": _original(profile.ipp, "printer-kind", "kind") or ",".join(kinds(printer)),
            "PaperMax": _paper_max(printer),
            "usb_MFG": ids.get("MFG") or device.make,
            "usb_MDL": ids.get("MDL") or device.model,
        }
        optional = {
            "TLS": "1.2" if device.tls else "",
            "URF": urf,
            "air": "" if profile.ipp.authentication == "none" else "username,password",
        }
        txt |= {key: value for key, value in optional.items() if value}
        subtypes = ("_print", "_universal") if urf else ("_print",)
        return Advert(service_type=service_type, txt=txt, subtypes=subtypes)

    secure = [advert("_ipps._tcp", "https")] if device.tls else []
    return [advert("_ipp._tcp", "http"), *secure]


def _original(ipp: IppProfile, name: str, key: str) -> str:
    """A clone's attribute, if it fits a TXT record."""
    dump = Dump(from_table({name: ipp.attributes.get(name, [])}))
    words = [word for word in dump.words(name) if word.isascii()]
    return ",".join(words) if _fits(key, words) else ""


def _urf(printer: PrinterProfile) -> str:
    """A long list of finishings gives way, or the resolutions after it would be cut off."""
    words = urf_supported(printer)
    return ",".join(word for word in words if _fits("URF", words) or not word.startswith("FN"))


def _pdl(printer: PrinterProfile) -> str:
    """Without parameters. From a list that is too long, the formats that are only stored go."""
    bare = (item.partition(";")[0].strip() for item in printer.formats)
    formats = [item for item in dict.fromkeys(bare) if item != OCTET_STREAM]
    stored = [item for item in formats if item.lower() not in (*RASTERS, *INTERPRETERS)]
    while stored and not _fits("pdl", formats):
        formats.remove(stored.pop())
    return ",".join(formats)


def _paper_max(printer: PrinterProfile) -> str:
    """The largest class whose sheet fits. Length alone would make a banner a poster."""
    sizes = (*printer.sizes, *(printer.size_range or ()))
    measures = [sorted((size.width / 100, size.length / 100)) for size in sizes]
    for name, sheets in _PAPER_CLASSES.items():
        if any(short >= x and long >= y for short, long in measures for x, y in sheets):
            return name
    return "<legal-A4"


def _fits(key: str, words: list[str]) -> bool:
    return len(f"{key}={','.join(words)}") <= _MAX_TXT_OCTETS


def _flag(value: bool) -> str:
    return "T" if value else "F"
