"""Asking an IPP-USB device that is plugged into this machine."""

from emulator.clone.live import Answer, ask_each, ask_printer, ask_scanner
from emulator.clone.source import Capture
from emulator.frontends.usb.host import choose_device
from firmware_sim.errors import InklessError
from firmware_sim.findings import Refusal
from firmware_sim.profile.usb import MAX_IPP_INTERFACES


def read_usb(name: str | None, timeout_s: float) -> Capture:
    with choose_device(name, timeout_s) as device:
        identity = device.identity()
        capture = Capture(name=f"usb:{identity.place}", secrets=[identity.serial_number])
        vendor, _, product = identity.ids.partition(":")
        pipes = {each.number for each in identity.interfaces if each.carries_http}
        capture.usb = {
            "vendor_id": int(vendor, 16),
            "product_id": int(product, 16),
            "ipp_interfaces": min(max(2, len(pipes)), MAX_IPP_INTERFACES),
            "speed": "full" if identity.speed.startswith("full") else "high",
            "device_id": device.device_id()[2:].partition(b"\0")[0].decode(errors="replace"),
        }
        if not pipes:
            raise InklessError(f"{capture.name} has no IPP-USB interface that can be used")
        with device.http() as client:

            def ask(path: str, body: bytes) -> Answer:
                fields = {"Content-Type": "application/ipp"} if body else {}
                try:
                    reply = client.request("POST" if body else "GET", path, body, fields)
                except Refusal as refusal:
                    capture.findings.append(refusal.finding)
                    raise InklessError(f"{capture.name}: {refusal.finding.message}") from None
                return Answer(reply.status, reply.fields.get("server", ""), reply.body)

            ask_each(
                lambda: ask_printer(capture, ask, "ipp://localhost/ipp/print"),
                lambda: ask_scanner(capture, ask, "/eSCL"),
            )
    capture.kinds = [f"{kind} over USB" for kind in capture.kinds]
    return capture
