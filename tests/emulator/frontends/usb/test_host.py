"""`inkless usb`, with pyusb reaching the daemon through USB/IP instead of libusb."""

import array
import errno
import json
import time

import pytest
import usb.backend.libusb0
import usb.backend.libusb1
import usb.backend.openusb
import usb.core

from emulator.cli import main
from emulator.frontends.usb import host_http
from tests.support.caps import limit
from tests.support.usbip import Backend, Host


@pytest.fixture
def run(monkeypatch, capsys):
    def run(backend, *arguments):
        for module in (usb.backend.libusb1, usb.backend.libusb0, usb.backend.openusb):
            monkeypatch.setattr(module, "get_backend", lambda: backend)
        with pytest.raises(SystemExit) as exit:
            main(["usb", *arguments])
        return exit.value.code, *capsys.readouterr()

    return run


def findings(run, backend, *arguments):
    status, out, _ = run(backend, "probe", "--json", *arguments)
    found = json.loads(out)["findings"]
    assert status == any(finding["severity"] == "error" for finding in found)
    return {finding["code"]: finding["message"] for finding in found}


def failing(number, text):
    def fail(*_):
        raise usb.core.USBError(text, errno=number)

    return fail


def test_probe_shows_our_device_and_finds_nothing_wrong(run, daemon, host):
    status, out, _ = run(Backend(host), "probe")
    assert status == 0
    for line in (
        "001/002  1209:0001  Inkless Office MFP",
        "  Device Info:   print, scan, any-http",
        "  Port status:   0x18 (selected, no error)",
        "  0 alt 0  7/1/2   two-way printer  0x01 (512 bytes), 0x81 (512 bytes)",
        "  printer-make-and-model = Inkless Office MFP",
        "  printer-state = idle",
        "  printer-resolution-default = 72x72dpi",
        "  MakeAndModel = Inkless Office MFP",
        "No findings",
    ):
        assert line in out.splitlines()
    assert "media-size={x-dimension=21000 y-dimension=29700}" in out
    told = json.loads(run(Backend(host), "probe", "--json")[1])
    assert told["printer"]["printer-uuid"] == [told["uuid"]] == [f"urn:uuid:{daemon.uuid}"]


def test_several_devices_are_listed_and_chosen_by_name(run, daemon, host):
    with Host(daemon.usbip["port"], "1-2") as second:
        backend = Backend(host, second)
        listed = json.loads(run(backend, "list", "--json")[1])["devices"]
        serial = listed[1]["serial_number"]
        assert f"001/003  1209:0001  Inkless Office MFP  {serial}\n" in run(backend, "list")[1]
        for name in ("1/3", "001/003", serial.lower()):
            assert run(backend, "probe", name)[1].startswith("001/003")
        for names, problem in (((), "several"), (("1209:0001",), "several"), (("x",), "named 'x'")):
            status, _, err = run(backend, "probe", *names)
            assert (status, problem in err, "001/002 (1209:0001)" in err) == (2, True, True)


def test_no_libusb_and_no_device(run):
    status, _, err = run(None, "list")
    assert (status, "libusb 1.0 is missing" in err) == (2, True)
    assert run(Backend(), "list") == (0, "", "No IPP-USB device is plugged in.\n")
    assert run(Backend(), "probe") == (2, "", "inkless: no IPP-USB device is plugged in\n")


def test_no_permission(run, host):
    backend = Backend(host)
    backend.open_device = failing(errno.EACCES, "Access denied")
    status, out, _ = run(backend, "list")
    assert (status, out[:35]) == (0, "001/002  1209:0001  (no permission ")
    status, _, err = run(backend, "probe")
    assert (status, "sudo" in err, "/dev/bus/usb/001/002" in err) == (2, True, True)


def test_a_device_that_ipp_usb_holds_still_shows_its_descriptors(run, host):
    backend = Backend(host)
    backend.claim_interface = failing(errno.EBUSY, "Resource busy")
    status, out, err = run(backend, "probe")
    assert (status, "MFG:Inkless;" in out, "systemctl stop ipp-usb" in err) == (2, True, True)


def test_a_device_with_one_interface(run, host):
    backend = Backend(host)
    configuration = backend.get_configuration_descriptor(host, 0)
    configuration.interfaces[2][0].bInterfaceProtocol = 2
    configuration.interfaces[3][0].endpoints[1].bmAttributes = 3
    assert findings(run, backend) == {"usb.too-few-interfaces": "it has 1"}


def with_answers(host, answers):
    """Replaces the answers to control requests, by (bmRequestType, bRequest, wValue)."""
    backend = Backend(host)
    real = backend.ctrl_transfer

    def ctrl_transfer(handle, *fields):
        if (answer := answers.get(fields[:3])) is None:
            return real(handle, *fields)
        if not answer:
            raise usb.core.USBError("Pipe error", errno=errno.EPIPE)
        fields[4][: len(answer)] = array.array("B", answer)
        return len(answer)

    backend.ctrl_transfer = ctrl_transfer
    return backend


SERIAL, INFO, ID = (0x80, 6, 0x303), (0x80, 6, 0x2100), (0xA1, 0, 0)
NAMES = b"MFG:Inkless;MDL:Office MFP;"


@pytest.mark.parametrize(
    ("answers", "code", "words"),
    [
        ({SERIAL: b""}, "usb.missing-string", "serial number"),
        ({INFO: b"\x04\x21\0\0"}, "usb.no-device-info", "malformed"),
        ({INFO: b"\x0a\x21\x10\1\0\4\1\0\0\0"}, "usb.wrong-capability", "scan bit is clear"),
        ({ID: b""}, "usb.bad-device-id", "no answer"),
        ({ID: b"\0\x1d" + NAMES}, "usb.bad-device-id", "lacks CMD"),
        ({ID: b"\x23\0" + NAMES + b"CMD:X;"}, "usb.bad-device-id", "says 8960"),
        ({ID: b"\0\x1aMFG:Inkless;MDL:X;CMD:X;"}, "usb.device-id-differs", "MDL is 'X'"),
    ],
)
def test_what_is_wrong_on_endpoint_0(run, host, answers, code, words):
    found = findings(run, with_answers(host, answers))
    assert (list(found), words in found[code]) == ([code], True)


def test_device_info_is_also_found_among_the_interfaces(run, host):
    assert findings(run, with_answers(host, {INFO: b""})) == {}


def test_a_device_cannot_write_to_the_terminal(run, host):
    name = "\x1b[2J".encode("utf-16-le")
    out = run(with_answers(host, {SERIAL: bytes([2 + len(name), 3]) + name}), "probe")[1]
    assert ("\x1b" in out, "\\x1b[2J" in out) == (False, True)


def with_reads(host, reads):
    """The first bulk reads give these instead; a callable is called."""
    backend = Backend(host)
    real, reads = backend.bulk_read, list(reads)

    def bulk_read(*arguments):
        if not reads:
            return real(*arguments)
        data = reads.pop(0)
        data = data() if callable(data) else data
        arguments[3][: len(data)] = array.array("B", data)
        return len(data)

    backend.bulk_read = bulk_read
    return backend


def time_out():
    raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)


def test_empty_reads_and_stray_bytes_are_survived(run, host):
    assert list(findings(run, with_reads(host, [b"", b"junk", b""]))) == ["usb.stray-bytes"]


@pytest.mark.parametrize(
    ("read", "words"),
    [
        (time_out, "nothing moved for 15 seconds"),
        (b"HTTP/1.1 200 OK\r\n\r\n", "neither Content-Length nor chunked"),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n", "over 67108864 bytes"),
    ],
)
def test_a_bad_reply_does_not_spoil_the_next(run, host, read, words):
    found = findings(run, with_reads(host, [read]))
    assert words in found.pop("usb.bad-reply")
    assert found == {
        "usb.wrong-capability": "the print bit is set, but that service does not answer"
    }


def test_replies_that_are_neither_ipp_nor_escl(run, host):
    page = b"HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\n<html/>"
    assert {"usb.bad-reply", "usb.no-service"} < set(findings(run, with_reads(host, [page] * 2)))


@limit("usb-reply")
def test_a_reply_that_claims_to_be_huge(run, host):
    reply = b"HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n"
    assert f"over {host_http.MAX_REPLY_BYTES} bytes" in str(
        findings(run, with_reads(host, [reply]))
    )


def test_a_reply_that_only_the_time_out_delivers(run, host, monkeypatch):
    reply = b"HTTP/1.1 404 %s\r\nContent-Length: 0\r\n\r\n" % (b"x" * 476)
    assert len(reply) == 512

    def late():
        later = time.monotonic() + 15
        monkeypatch.setattr(host_http, "time", type("Time", (), {"monotonic": lambda: later}))
        return reply

    found = findings(run, with_reads(host, [late, reply]))
    assert "512 bytes" in found["usb.missing-zero-length-packet"]
