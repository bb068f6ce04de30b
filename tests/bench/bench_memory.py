"""How far the daemon's peak resident memory grows for a large print job and a large scan.

Each line has a new daemon. Growth is counted from idle, so it includes the libraries that the
daemon loads for its first job; the same work a second time shows what the job alone adds.
"""

import re
import sys
import tempfile
from pathlib import Path

from emulator.testing import Client, assert_clean
from tests.bench.pages import make_page
from tests.support import twain, wire
from tests.support.daemon import Served

TARGET_MB = 25
PAGES = 20


def memory_mb(daemon, field):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+) kB", status)[1]) * 1024 / 1e6


def printing(document):
    def work(device):
        job = device.wait_for_job(device.print_file(document), timeout=600)
        assert job.state == "completed", job.findings
        assert len(job.sheets) == PAGES
        assert device.side(job, PAGES).width > 4900
        return document.stat().st_size

    return work


def scan_by_twain(device):
    with twain.Client(device.url) as client:
        client.scan(twain.simple("flatbed", "rgb24", resolution=600, compression="none"))
    job = device.wait_for_job()
    assert_clean(job)
    size = sum(document.size_bytes for document in job.documents)
    assert size >= 100e6
    return size


def scan_by_escl(device):
    (png,) = wire.scan(device, dpi=600)
    assert_clean(device.wait_for_job())
    width = int.from_bytes(png[16:20])
    assert width > 4900
    return len(png)


def measure(folder, name, work):
    daemon = Served(folder / name.replace(" ", "-"), "--set", "printer.spool=4 GiB")
    try:
        device = Client(daemon.url)
        device.info()
        idle = memory_mb(daemon, "VmRSS")
        size = work(device)
        first = memory_mb(daemon, "VmHWM") - idle
        warm = memory_mb(daemon, "VmRSS")
        # Writing 5 sets the peak back to the present size (proc_pid_clear_refs(5)).
        Path(f"/proc/{daemon.process.pid}/clear_refs").write_text("5")
        work(device)
        again = memory_mb(daemon, "VmHWM") - warm
    finally:
        daemon.stop()
    met = first <= TARGET_MB
    print(
        f"{name:32} {size / 1e6:7.0f} {idle:6.1f} {first:6.1f} {again:6.1f}", "MISSED" * (not met)
    )
    return met


def main():
    print(f"MB. Target: the peak grows by at most {TARGET_MB}")
    print(f"{'work':32} {'data':>7} {'idle':>6} {'first':>6} {'again':>6}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        works = {}
        for content in ("text", "photo"):
            page = make_page(folder, content, 600, "srgb_8").read_bytes()
            document = folder / f"{content}-job.pwg"
            with document.open("wb") as file:
                file.writelines([page[:4], *[page[4:]] * PAGES])
            works[f"print {PAGES} {content} pages, 600 dpi"] = printing(document)
        works["scan uncompressed, TWAIN Direct"] = scan_by_twain
        works["scan as PNG, eSCL"] = scan_by_escl
        results = [measure(folder, name, work) for name, work in works.items()]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
