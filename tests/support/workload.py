"""Mixed print and scan jobs from many clients, each checked against what it must give.

Some clients are slow, some vanish in mid-request, and some send damaged documents.
"""

import contextlib
import functools
import gzip
import http.client
import io
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import numpy as np
from PIL import Image

from emulator.ipp.codec import encode
from emulator.ipp.codes import Status
from firmware_sim.formats.pdf.reader import PdfRaster
from tests.support import escl, ipp, raster, scanning, twain
from tests.support.daemon import fetch

SERVE = ("everything", "--set", "printer.sheet_back=normal")
LOST = (OSError, http.client.HTTPException)

_PICTURE = scanning.picture(width=300, height=300)
_REGION = (0, 0, 900, 900)
_TASK = twain.simple(
    "flatbed", "rgb24", compression="none", cropping="fixed", width=76_200, height=76_200
)
_PAUSE_S = 0.02


@dataclass
class Outcome:
    """What a job must show for as long as it is stored. `sides` are pixels by sheet and face."""

    id: int
    state: str
    document: bytes | None = None
    sides: dict = field(default_factory=dict)
    code: str | None = None
    report: dict | None = None

    def verify(self, device):
        report = device.job(self.id)
        assert report["state"] == self.state, report
        codes = [finding["code"] for finding in report["findings"]]
        assert self.code is None or self.code in codes, report
        if self.state == "completed":
            assert len(report["sheets"]) == max(sheet for sheet, _ in self.sides), report
        if self.report:
            # A finding may follow the end, as when a client never deletes its scan job.
            changed = {key for key in report if report[key] != self.report[key]}
            assert changed <= {"findings"}, (changed, self.report, report)
            assert all(finding in report["findings"] for finding in self.report["findings"])
        self.report = report
        if self.document is not None:
            assert device.api("GET", f"/jobs/{self.id}/document") == self.document
        for (sheet, face), pixels in self.sides.items():
            assert pixels is None or np.array_equal(device.side(self.id, sheet, face), pixels)


class Workload:
    """`on_id` gets each id that the device gives out, and `on_end` each verified `Outcome`."""

    def __init__(self, device, on_id=lambda job_id: None, on_end=lambda outcome: None):
        self.counts = Counter()
        self._device = device
        self._ipp = ipp.Client(device)
        self._escl = escl.Client(device)
        self._on_id = on_id
        self._on_end = on_end
        self._lock = threading.Lock()
        self._scanner = threading.Lock()
        self._escl.lay(_PICTURE)
        self.kinds = {
            self.print_pwg: 30,
            self.print_apple: 8,
            self.print_gzip: 8,
            self.print_duplex: 14,
            self.print_jpeg: 2,
            self.print_slowly: 5,
            self.print_and_vanish: 8,
            self.print_damaged: 4,
            self.print_and_cancel: 4,
            self.scan_escl: 7,
            self.scan_slowly: 2,
            self.scan_and_vanish: 3,
            self.scan_twain: 5,
        }

    def run(self, jobs, clients, seed=0):
        dice = random.Random(seed)
        kinds = [*self.kinds, *dice.choices(list(self.kinds), self.kinds.values(), k=jobs)][:jobs]
        dice.shuffle(kinds)
        pool = ThreadPoolExecutor(clients)
        try:
            list(pool.map(self.one, kinds, [random.Random(dice.random()) for _ in kinds]))
        finally:
            pool.shutdown(cancel_futures=True)

    def one(self, kind, dice):
        if dice.random() < 0.05:
            self._leave_early(dice)
        outcome = kind(dice)
        self._on_id(outcome.id)
        outcome.verify(self._device)
        with self._lock:
            self.counts[kind.__name__] += 1
            self._on_end(outcome)

    def create_job(self, **ticket):
        job_id = self._ipp.do("Create-Job", job=ticket).job_id
        self._on_id(job_id)
        return job_id

    def print_pwg(self, dice):
        pages = _pages(dice)
        return self._print(raster.pwg(*pages), pages)

    def print_apple(self, dice):
        pages = _pages(dice)
        return self._print(raster.urf(*pages), pages)

    def print_gzip(self, dice):
        pages = _pages(dice)
        document = raster.pwg(*pages)
        job_id = self._ipp.do("Print-Job", gzip.compress(document), compression="gzip").job_id
        return Outcome(job_id, "completed", document, _fronts(pages))

    def print_duplex(self, dice):
        pages = [_page(dice.randint(1, 30), "sgray_8", duplex=True) for _ in range(2)]
        document = raster.pwg(*pages)
        job_id = self.create_job(sides="two-sided-long-edge", copies=2)
        self._ipp.do("Send-Document", document, job_id=job_id, last_document=True)
        sides = {(1, "front"): _pixels(pages[0]), (2, "back"): _pixels(pages[1])}
        return Outcome(job_id, "completed", document, sides)

    def print_jpeg(self, dice):
        file = io.BytesIO()
        Image.new("L", (60, 80), dice.randrange(200)).save(file, "JPEG")
        job_id = self._ipp.print(file.getvalue(), printer_resolution=ipp.Resolution(72, 72, 3))
        outcome = Outcome(job_id, "completed", file.getvalue(), {(1, "front"): None})
        self._device.job(job_id)
        side = self._device.side(job_id).convert("L")
        middle = side.getpixel((side.width // 2, side.height // 2))
        assert abs(middle - Image.open(file).getpixel((0, 0))) <= 1
        return outcome

    def print_slowly(self, dice):
        pages = _pages(dice)
        document = raster.pwg(*pages)
        body = encode(self._ipp.message("Print-Job")) + document

        def trickle():
            for at in range(0, len(body), step := len(body) // 5):
                yield body[at : at + step]
                time.sleep(_PAUSE_S)

        job_id = ipp.Reply(self._ipp.http(trickle()).body).job_id
        return Outcome(job_id, "completed", document, _fronts(pages))

    def print_and_vanish(self, dice):
        job_id, document = self.create_job(), raster.pwg(*_pages(dice))
        head = encode(self._ipp.message("Send-Document", job_id=job_id, last_document=True))
        with contextlib.closing(self._ipp.connect()) as connection:
            length = {"Content-Length": len(head + document)}
            part = document[: dice.randrange(1, len(document))]
            connection.request("POST", "/ipp/print", head + part, ipp.HEADERS | length)
            self._escl.until(lambda: self._device.job(job_id, wait=0)["documents"])
        return Outcome(job_id, "aborted", code="ipp.interrupted")

    def print_damaged(self, dice):
        document = raster.pwg(*_pages(dice))[: -dice.randint(1, 9)]
        reply = self._ipp.ask("Print-Job", document)
        assert reply.status == Status.DOCUMENT_FORMAT_ERROR
        return Outcome(reply.job_id, "aborted", document, code="raster.truncated")

    def print_and_cancel(self, dice):
        job_id = self.create_job()
        self._ipp.do("Send-Document", raster.pwg(*_pages(dice)), job_id=job_id, last_document=False)
        self._ipp.do("Cancel-Job", job_id=job_id)
        return Outcome(job_id, "canceled")

    def scan_escl(self, dice, take=None):
        with self._scanner:
            job = self._escl.start(InputSource="Platen", ColorMode="RGB24", region=_REGION)
            job_id = self._scan_id()
            document = take(job) if take else self._escl.next(job).body
            assert (self._escl.next(job).status, fetch("DELETE", job).status) == (404, 200)
        assert np.array_equal(Image.open(io.BytesIO(document)), _PICTURE)
        return Outcome(job_id, "completed", document, {(1, "front"): _PICTURE})

    def scan_slowly(self, dice):
        def take(job):
            with contextlib.closing(self._escl.open_next(job)) as connection:
                response, document = connection.getresponse(), b""
                while chunk := response.read(4096):
                    document += chunk
                    time.sleep(_PAUSE_S)
            return document

        return self.scan_escl(dice, take)

    def scan_and_vanish(self, dice):
        """It hangs up on its document, and deletes the job. Either may come first."""
        with self._scanner:
            job = self._escl.start(InputSource="Platen", dpi=300)
            job_id = self._scan_id()
            self._escl.open_next(job).close()
            assert fetch("DELETE", job).status == 200
        state = self._device.job(job_id)["state"]
        assert state in ("canceled", "completed")
        return Outcome(job_id, state, sides={(1, "front"): None})

    def scan_twain(self, dice):
        with self._scanner, twain.Client(self._device.url) as client:
            client.start(_TASK)
            job_id = self._scan_id()
            [file] = client.drain()
            client.call("closeSession")
        assert np.array_equal(PdfRaster(file.pdf).pages[0].array(), _PICTURE)
        return Outcome(job_id, "completed", file.pdf, {(1, "front"): _PICTURE})

    def _print(self, document, pages):
        return Outcome(self._ipp.print(document), "completed", document, _fronts(pages))

    def _scan_id(self):
        """Neither protocol tells the id, but only one client scans at a time."""
        for count in (8, 64, 10**6):
            jobs = self._device.api("GET", f"/jobs?last={count}")["jobs"]
            if scans := [job["id"] for job in jobs if job["kind"] == "scan"]:
                self._on_id(scans[-1])
                return scans[-1]
        raise AssertionError("the scan has no job")

    def _leave_early(self, dice):
        """A request to any door that breaks off before it can make a job."""
        path = dice.choice(["/ipp/print", "/eSCL/ScanJobs", twain.SESSION, "/api/v1/feeder"])
        host = urlsplit(self._device.url).netloc
        request = (
            f"POST {path} HTTP/1.1\r\nHost: {host}\r\nContent-Type: application/ipp\r\n"
            "Content-Length: 999\r\n\r\n\2\0\0\2\0\0\0\1\1"
        ).encode()
        with contextlib.closing(self._ipp.connect()) as connection:
            connection.send(request[: dice.choice([0, 30, len(request), len(request)])])


_page = functools.cache(raster.page)


def _pages(dice):
    kind = dice.choice(["sgray_8", "sgray_8", "srgb_8"])
    return [_page(dice.randint(1, 30), kind) for _ in range(dice.choice([1, 1, 1, 2, 3]))]


def _pixels(page):
    header, rows = page
    return np.frombuffer(rows, np.uint8).reshape(header.height, header.width, -1).squeeze()


def _fronts(pages):
    return {(number, "front"): _pixels(page) for number, page in enumerate(pages, 1)}
