"""The printer's DNS-SD services and their TXT records (PWG 5100.14)."""

from emulator.door import Advert
from emulator.ipp.description import kinds, urf_supported
from emulator.ipp.dump import Dump
from emulator.ipp.exchange import PRINTER_PATH
from emulator.ipp.notation import from_table
from firmware_sim.chassis import Chassis
from firmware_sim.printer.documents import OCTET_STREAM
from firmware_sim.profile.ipp import IppProfile
from firmware_sim.profile.printer import PrinterProfile

# The greatest length of each class, in 1/100 mm.
_PAPER_MAX = {"<legal-A4": 27_000, "legal-A4": 35_600, "tabloid-A3": 48_300, "isoC-A2": 61_000}
_MAX_TXT_OCTETS = 255


def adverts(chassis: Chassis, printer: PrinterProfile, host: str, port: int) -> list[Advert]:
    profile = chassis.profile
    device = profile.device
    urf = ",".join(_original_urf(profile.ipp) or urf_supported(printer))
    longest = max(size.length for size in printer.sizes)
    formats = [item for item in printer.formats if item != OCTET_STREAM and ";" not in item]
    while len(f"pdl={','.join(formats)}") > _MAX_TXT_OCTETS:
        formats.pop()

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
            "pdl": ",".join(formats),
            "Color": _flag(printer.color),
            "Duplex": _flag(printer.duplex),
            "Scan": _flag(profile.scanner is not None),
            "kind": ",".join(kinds(printer)),
            "PaperMax": next((k for k, most in _PAPER_MAX.items() if longest <= most), ">isoC-A2"),
            "usb_MFG": device.make,
            "usb_MDL": device.model,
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


def _original_urf(ipp: IppProfile) -> list[str]:
    """A clone's, if it fits a TXT record."""
    given = {"urf-supported": ipp.attributes.get("urf-supported", [])}
    words = [word for word in Dump(from_table(given)).words("urf-supported") if word.isascii()]
    return words if len(f"URF={','.join(words)}") <= _MAX_TXT_OCTETS else []


def _flag(value: bool) -> str:
    return "T" if value else "F"
