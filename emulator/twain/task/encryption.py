"""The actions `encryptionProfiles` and `encryptionReport`. No password crosses the wire."""

from typing import TYPE_CHECKING

from emulator.twain.jsontext import JsonObject, show
from emulator.twain.task.items import Item
from emulator.twain.task.verdicts import Outcome, Verdicts
from firmware_sim.profile.scanner import EncryptionProfile
from firmware_sim.scanner import Scanner

if TYPE_CHECKING:
    from cryptography import x509

_TIME = "%Y-%m-%d %H:%M:%S.%f"


def choose_profile(action: Item, scanner: Scanner, verdicts: Verdicts) -> EncryptionProfile | None:
    """The first stored profile that the action names. An empty name asks for none."""
    stored = {each.name: each for each in scanner.profile.encryption_profiles}
    items = [item for item in verdicts.standard_children(action) if item.level == "profile"]
    for item in items:
        name = item.choice("")
        if name == "":
            verdicts.record(item, Outcome.USED, "no encryption profile")
            return None
        if isinstance(name, str) and name in stored:
            verdicts.record(item, Outcome.USED, f"the encryption profile {show(name)}")
            return stored[name]
        reason = f"profile {show(name)}: the scanner has {', '.join(map(show, stored)) or 'none'}"
        if item.has_own_exception or item is items[-1]:
            verdicts.unsupported(item, reason)
        else:
            verdicts.record(item, Outcome.UNSUPPORTED, reason)
    return None


def describe(profile: EncryptionProfile) -> JsonObject:
    return {"name": profile.name, "profile": profile.name}


def report(scanner: Scanner) -> JsonObject:
    """May have to make the device's key first, so call it off the event loop."""
    signatures = scanner.signing.signatures() if scanner.profile.sign else ()
    return {
        "digitalSignatures": [_certificate(each.signer.certificate) for each in signatures],
        "encryptionProfiles": [describe(each) for each in scanner.profile.encryption_profiles],
        "encryptionPublicKeys": [],
    }


def _certificate(certificate: "x509.Certificate") -> JsonObject:
    return {
        "format": "X509",
        "issuer": certificate.issuer.rfc4514_string(),
        "subject": certificate.subject.rfc4514_string(),
        "serialNumber": f"{certificate.serial_number:X}",
        "signatureAlgorithm": certificate.signature_algorithm_oid.dotted_string,
        "notBefore": certificate.not_valid_before_utc.strftime(_TIME),
        "notAfter": certificate.not_valid_after_utc.strftime(_TIME),
        "version": str(certificate.version.value + 1),
    }
