"""The daemon at ten times the pages, page length, stored jobs and clients.

Time is the daemon's CPU time, the least of several turns. Memory is how far its peak grows in a
new daemon that has done a small job of the same kind. `bench_scan` has the scanner's lines.
"""

import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from emulator.testing import Client
from firmware_sim.formats.raster.header import HEADER_BYTES, SYNC_WORD, PageHeader
from tests.bench import servers
from tests.bench.ipp_load import Connection
from tests.bench.pages import make_page
from tests.support import ipp
from tests.support.daemon import fetch

TURNS = 3
# What the noise of a measurement may add.
SPARE = 1.15
FLAT_MB = 2
STORED_JOBS = 200
PAGES = 20
CLIENTS = 16


def cpu_ms(server, work):
    before = server.cpu_ms()
    work(server)
    return server.cpu_ms() - before


def grown_mb(server, work):
    server.forget_peak()
    before = server.memory_mb()
    work(server)
    return server.peak_mb() - before


def line(name, times, ms, mb):
    """`ms` and `mb` are pairs, of the small case and the large."""
    met = ms[1] <= SPARE * times * ms[0] and mb[1] <= mb[0] + FLAT_MB
    figures = f"{times:5} {ms[0]:8.1f} {ms[1]:8.1f} {ms[1] / ms[0]:6.1f} {mb[0]:7.1f} {mb[1]:7.1f}"
    print(f"{name:44} {figures}", "MISSED" * (not met), flush=True)
    return met


def least_ms(pair, works):
    turns = [list(map(cpu_ms, pair, works)) for _ in range(TURNS)]
    return [min(side) for side in zip(*turns, strict=True)]


def compare(name, warm_up, *works):
    with servers.inkless() as small, servers.inkless() as large:
        pair = small, large
        for server in pair:
            warm_up(server)
        mb = list(map(grown_mb, pair, works))
        return line(name, 10, least_ms(pair, works), mb)


def print_pages(page, count, server):
    with Connection(server) as connection:
        job_id = connection.print(page + page[len(SYNC_WORD) :] * (count - 1))
    assert ipp.Client(server.ipp).job(job_id)["job-media-sheets-completed"] == count


def print_and_look(page, times, server):
    """The page's lines, so many times over, as one page; then its PNG."""
    start = len(SYNC_WORD) + HEADER_BYTES
    header = PageHeader.unpack(page[len(SYNC_WORD) : start])
    width_pt, length_pt = header.page_size
    long = replace(header, height=times * header.height, page_size=(width_pt, times * length_pt))
    with Connection(server) as connection:
        job_id = connection.print(SYNC_WORD + long.pack() + page[start:] * times)
    assert Client(server.url).side(job_id).height == long.height


def print_jobs(page, count, server):
    with Connection(server) as connection:
        return [connection.print(page) for _ in range(count)]


def print_at_once(page, clients, server):
    """They wait through the control API, since polling would be work of its own."""
    together = threading.Barrier(clients)

    def client(_):
        with Connection(server) as connection:
            together.wait()
            job_id, _ = connection.submit(page)
        return fetch("GET", f"{server.url}/api/v1/jobs/{job_id}?wait=100").json()["state"]

    with ThreadPoolExecutor(clients) as pool:
        assert list(pool.map(client, range(clients))) == ["completed"] * clients


def stored_jobs(folder, page):
    """Each daemon starts on a folder that an earlier one has filled."""
    counts = STORED_JOBS, 10 * STORED_JOBS
    starts = [
        partial(servers.inkless, "--keep-jobs", count, state=folder / str(count))
        for count in counts
    ]
    for start, count in zip(starts, counts, strict=True):
        with start() as server:
            print_jobs(page, count, server)

    def by_api(count, server):
        assert len(Client(server.url).jobs()) == count

    def by_ipp(count, server):
        assert len(ipp.Client(server.ipp).do("Get-Jobs", which_jobs="completed").jobs) == count

    title = f"{counts[0]} and {counts[1]} stored jobs"
    with ExitStack() as stack:
        pair = [stack.enter_context(start()) for start in starts]
        started = [server.start_cpu_ms for server in pair], [server.memory_mb() for server in pair]
        yield line(f"{title}, start", 10, *started)
        for name, times, works in (
            ("100 more", 1, [partial(print_jobs, page, 100)] * 2),
            ("GET /jobs", 10, [partial(by_api, count) for count in counts]),
            ("Get-Jobs", 10, [partial(by_ipp, count) for count in counts]),
        ):
            mb = list(map(grown_mb, pair, works))
            yield line(f"{title}, {name}", times, least_ms(pair, works), mb)


def main():
    print(f"{'':44} {'work':>5} {'CPU ms':>17} {'ratio':>6} {'MB added':>15}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        page = make_page(folder, "text", 300, "sgray_8").read_bytes()
        tiny = make_page(folder, "text", 72, "black_1").read_bytes()
        pages, look = partial(print_pages, page), partial(print_and_look, page)
        crowd = partial(print_at_once, page)
        results = [
            compare(title, partial(work, warm), partial(work, size), partial(work, 10 * size))
            for title, work, warm, size in (
                (f"{PAGES} and {10 * PAGES} pages", pages, 10, PAGES),
                ("A4 and ten times its length, with the PNG", look, 1, 1),
                (f"{CLIENTS} and {10 * CLIENTS} clients, a job each", crowd, 1, CLIENTS),
            )
        ]
        results += stored_jobs(folder, tiny)
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
