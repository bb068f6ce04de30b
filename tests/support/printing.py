"""A printer with no daemon, whose engines a test steps by hand."""

import io

import numpy as np
from PIL import Image

from firmware_sim.chassis import Chassis
from firmware_sim.job import Job
from firmware_sim.printer import Printer
from firmware_sim.printer.images import side_png
from firmware_sim.printer.report import PrintReport
from firmware_sim.printer.ticket import Ticket
from firmware_sim.profile import load_profile


class Bench:
    """With no profile named, the office MFP at the 72 dpi that keeps test pages small."""

    def __init__(self, folder, profile=None, settings=None, **options):
        settings = {f"printer.{key}": value for key, value in (settings or {}).items()}
        if profile is None:
            settings = {"printer.resolutions": [72, 600]} | settings
        self.chassis = Chassis(profile=load_profile(profile or "office-mfp", settings), **options)
        self.printer = Printer(self.chassis)
        self.slept_s = 0
        self.time_passes = True
        self._folder = folder
        self._engines = {}
        self._waits = {}
        self._count = 0

    def submit(self, hold=False, **ticket):
        self._count += 1
        folder = self._folder / f"{self.chassis.serial_number}-{self._count}"
        folder.mkdir()
        report = PrintReport(id=self._count, ticket=Ticket(**ticket), protocol="ipp")
        job = Job(report, folder, self.chassis.clock, self.chassis.events)
        entry = self.printer.submit(job, hold=hold)
        self._engines[entry] = entry.run()
        return entry

    def print(self, *documents, media_type="application/octet-stream", password=None, **ticket):
        """Send a whole job, and let the printer go as far as it can."""
        entry = self.submit(**ticket)
        for document in documents:
            if not entry.job.ended:
                upload = entry.open_document(media_type, password=password)
                upload.write(document)
                upload.finish()
        entry.close()
        self.settle()
        return entry.job

    def settle(self):
        """Like the daemon, it resumes an engine only when what that waits for has happened."""
        while ready := [entry for entry in self._engines if self._may_go(entry)]:
            for entry in ready:
                try:
                    self._waits[entry] = next(self._engines[entry])
                except StopIteration:
                    del self._engines[entry]

    def _may_go(self, entry):
        wait = self._waits.get(entry)
        if wait is not None and wait.seconds is not None and self.time_passes:
            self.slept_s += wait.seconds
            return True
        return wait is None or wait.until()


def image(job, sheet=1, face="front", raw=False):
    return Image.open(io.BytesIO(b"".join(side_png(job.folder, job.report, sheet, face, raw))))


def pixels(job, sheet=1, face="front", raw=False):
    return np.asarray(image(job, sheet, face, raw))


def codes(job):
    return sorted({finding.code for finding in job.report.findings})


def marks(job):
    """The sheets as "1+2 3": the marks of `raster.page`, read from the sides' pixels."""

    def mark(sheet, face):
        gray = np.asarray(image(job, sheet.number, face).convert("L"))
        return str((gray < 200).sum(axis=1).max() // 8)

    return " ".join(
        mark(sheet, "front") + ("+" + mark(sheet, "back") if sheet.back else "")
        for sheet in job.report.sheets
    )
