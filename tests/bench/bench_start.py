"""Start-up and idle memory against a bare aiohttp server, and what is measured by that start-up:
a further device inside a test, a reset, and `/healthz` while the daemon is busy.
"""

import http.client
import logging
import multiprocessing
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median, quantiles

from emulator.testing import Client, Device, assert_clean
from tests.bench import servers
from tests.bench.pages import make_page
from tests.support import twain, wire

STARTS = 15
DEVICES = 40
BUSY_S = 6
PROBE_EVERY_S = 0.005


def line(name, own, peer, target=None):
    met = target is None or own / peer <= target
    print(
        f"{name:44} {own:8.1f} {peer:8.1f} {own / peer:7.3f} {target or '':6}", "MISSED" * (not met)
    )
    return met


def starts():
    """The medians of time, CPU time and memory, for Inkless and for its peer."""

    def start(server_of):
        with server_of() as server:
            return server.start_ms, server.start_cpu_ms, server.memory_mb()

    rounds = [(start(servers.inkless), start(servers.bare_aiohttp)) for _ in range(1 + STARTS)]
    sides = zip(*rounds[1:], strict=True)
    return [[median(column) for column in zip(*side, strict=True)] for side in sides]


def timed_ms(work):
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def further_device_ms():
    """From `with Device()` to the first answer, while another one runs."""

    def one():
        start = time.perf_counter()
        with Device() as device:
            assert device.jobs() == []
            return 1000 * (time.perf_counter() - start)

    with Device():
        return median(one() for _ in range(DEVICES))


def reset_ms(page):
    """As between two tests: the first has left a job, a fault and its exchanges."""
    with Device() as device:
        times = []
        for _ in range(DEVICES):
            assert device.wait_for_job(device.print_file(page)).state == "completed"
            device.add_fault("paper-jam")
            times.append(timed_ms(device.reset))
            assert device.jobs() == device.faults() == device.journal() == []
    return median(times)


def print_and_look(device, document):
    job = device.wait_for_job(device.print_file(document), timeout=300)
    assert job.state == "completed"
    assert device.side(job).width > 4900


def scan_as_jpeg(device, _):
    (jpeg,) = wire.scan(device, dpi=600, media_type="image/jpeg")
    assert jpeg.endswith(b"\xff\xd9")


def scan_as_g4(device, _):
    with twain.Client(device.url) as client:
        client.scan(twain.simple("flatbed", "bw1", resolution=600, compression="group4"))


def keep_busy(work, url, document, stop):
    device = Client(url)
    while not stop.is_set():
        work(device, document)


def healthz_ms(scan, document):
    """The 99th percentile and the worst, on a new daemon: its first jobs load the codecs."""
    with (
        servers.inkless() as server,
        closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection,
    ):

        def probe():
            connection.request("GET", "/healthz")
            assert connection.getresponse().read() == b'{"status":"ok"}'

        # Processes, so that the probe does not wait for their turn at our own interpreter.
        stop = multiprocessing.Event()
        clients = [
            multiprocessing.Process(target=keep_busy, args=(work, server.url, document, stop))
            for work in (scan, print_and_look)
        ]
        for client in clients:
            client.start()
        times, end = [], time.monotonic() + BUSY_S
        try:
            while time.monotonic() < end:
                times.append(timed_ms(probe))
                time.sleep(PROBE_EVERY_S)
        finally:
            stop.set()
            for client in clients:
                client.join()
        assert [client.exitcode for client in clients] == [0, 0]
        scans = [job for job in Client(server.url).jobs() if job.protocol != "ipp"]
        assert_clean(scans[-1])
    return quantiles(times, n=100)[-1], max(times)


def main():
    logging.getLogger("inkless").setLevel(logging.ERROR)
    print(f"{'':44} {'Inkless':>8} {'aiohttp':>8} {'ratio':>7} target")
    (own_ms, own_cpu_ms, own_mb), (bare_ms, bare_cpu_ms, bare_mb) = starts()
    results = [
        line("start to first answer, ms", own_ms, bare_ms, 1.5),
        line("  CPU time of that, ms", own_cpu_ms, bare_cpu_ms),
        line("idle memory, MB", own_mb, bare_mb, 1.5),
    ]
    print("Against aiohttp's start-up, which is the stricter of the two:")
    with tempfile.TemporaryDirectory() as name:
        text = make_page(Path(name), "text", 300, "sgray_8")
        results.append(line("a further test device, ms", further_device_ms(), bare_ms, 0.1))
        results.append(line("a reset, ms", reset_ms(text), bare_ms, 0.01))
        for content, kind, scan in (("photo", "JPEG", scan_as_jpeg), ("text", "G4", scan_as_g4)):
            most, worst = healthz_ms(scan, make_page(Path(name), content, 600, "srgb_8"))
            title = f"/healthz, {kind} scan and {content} print, p99 ms"
            results += line(title, most, bare_ms, 0.1), line("  the worst, ms", worst, bare_ms)
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
