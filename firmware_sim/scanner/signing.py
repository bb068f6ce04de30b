"""The keys with which the scanner signs."""

from pathlib import Path
from typing import TYPE_CHECKING

from firmware_sim.chassis import Chassis
from firmware_sim.credentials import make_credentials
from firmware_sim.errors import InklessError
from firmware_sim.profile.scanner import OWN_KEY, SignatureProfile

if TYPE_CHECKING:
    from firmware_sim.formats.pdf.write import Signature, Signer

MAX_KEY_BYTES = 2**20


class Signing:
    def __init__(self, chassis: Chassis, profile: SignatureProfile) -> None:
        self._chassis = chassis
        self._profile = profile
        self._signatures: tuple[Signature, ...] = ()

    def signatures(self) -> tuple["Signature", ...]:
        """One for each key. The first call is slow, and raises `InklessError` for a bad key."""
        from firmware_sim.formats.pdf.write import Signature

        if not self._signatures:
            profile, device = self._profile, self._chassis.profile.device
            signers = {key: self._signer(key) for key in dict.fromkeys(profile.keys)}
            self._signatures = tuple(
                Signature(
                    signers[key],
                    name=profile.name or (self._chassis.name if key == OWN_KEY else ""),
                    reason=profile.reason,
                    location=profile.location or device.location or self._chassis.name,
                    contact=profile.contact,
                )
                for key in profile.keys
            )
        return self._signatures

    def _signer(self, key: str) -> "Signer":
        from firmware_sim.formats.pdf.write import Signer

        chassis = self._chassis
        if key == OWN_KEY:
            if chassis.credentials:
                return Signer.load(chassis.credentials())
            return Signer.load(make_credentials(chassis.name, [], chassis.clock.now()))
        try:
            with Path(key).open("rb") as file:
                data = file.read(MAX_KEY_BYTES + 1)
            if len(data) > MAX_KEY_BYTES:
                raise InklessError(f"it may have at most {MAX_KEY_BYTES >> 20} MiB")
            return Signer.load(data, self._profile.key_password or None)
        except OSError as error:
            raise InklessError(f"the signing key {key}: {error.strerror}") from None
        except InklessError as error:
            raise InklessError(f"the signing key {key}: {error}") from None
