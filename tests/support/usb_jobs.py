"""Documents and requests that the USB tests share, with and without a kernel."""

import time

from PIL import Image

from emulator.ipp.codec import encode
from emulator.ipp.message import Attribute, Group, GroupTag, Message, Tag
from tests.support.raster import noise, page, pwg

SMALL_PAGES = ("--set", "printer.resolutions=72", "--set", "printer.sheet_back=rotated")


def duplex_job(count=2, kind="sgray_8", seed=0, **fields):
    """(PWG Raster for a printer that wants its backs rotated, the pages as they should read)"""
    fields = {"duplex": 1, "total_page_count": count, **fields}
    pages, images = [], []
    for number in range(count):
        turn = -1 if number % 2 else 1
        header, _ = page(kind=kind, cross_feed_transform=turn, feed_transform=turn, **fields)
        mode = "RGB" if kind == "srgb_8" else "L"
        image = Image.frombytes(mode, (header.width, header.height), noise(header, seed + number))
        pages.append((header, (image.rotate(180) if number % 2 else image).tobytes()))
        images.append(image)
    return pwg(*pages), images


def assert_printed(daemon, job_id, images):
    report = daemon.job(job_id)
    assert report["state"] == "completed", report["findings"]
    assert len(report["sheets"]) == (len(images) + 1) // 2
    for number, image in enumerate(images):
        side = daemon.side(report["id"], number // 2 + 1, "back" if number % 2 else "front")
        assert (side.size, side.tobytes() == image.tobytes()) == (image.size, True)
    return report


def ipp_request(operation):
    attributes = [
        Attribute.of("attributes-charset", Tag.CHARSET, "utf-8"),
        Attribute.of("attributes-natural-language", Tag.NATURAL_LANGUAGE, "en"),
        Attribute.of("printer-uri", Tag.URI, "ipp://localhost/ipp/print"),
    ]
    return encode(Message(operation, 1, [Group.tagged(GroupTag.OPERATION, attributes)]))


def http_request(method, path, body=b"", **fields):
    fields = {"Host": "localhost", "Content-Length": len(body), **fields}
    if path == "/ipp/print":
        fields["Content-Type"] = "application/ipp"
    lines = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    return f"{method} {path} HTTP/1.1\r\n{lines}\r\n".encode() + body


def scan_settings(dpi=100, source="Feeder"):
    return f"""<scan:ScanSettings xmlns:scan="http://schemas.hp.com/imaging/escl/2011/05/03"
        xmlns:pwg="http://www.pwg.org/schemas/2010/12/sm"><pwg:Version>2.0</pwg:Version>
        <pwg:InputSource>{source}</pwg:InputSource><scan:ColorMode>Grayscale8</scan:ColorMode>
        <pwg:DocumentFormat>image/png</pwg:DocumentFormat><scan:XResolution>{dpi}</scan:XResolution>
        <scan:YResolution>{dpi}</scan:YResolution></scan:ScanSettings>""".encode()


def eventually(probe, timeout_s=90):
    """The first true value of `probe()`, for changes that no event announces."""
    deadline, pause_s = time.monotonic() + timeout_s, 0.01
    while not (value := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.4)
    return value


def job_ids(daemon, count):
    """Waits until there are that many jobs."""
    return eventually(
        lambda: len(jobs := daemon.api("GET", "/jobs")["jobs"]) >= count and [j["id"] for j in jobs]
    )


def codes(report):
    return [finding["code"] for finding in report["findings"]]
