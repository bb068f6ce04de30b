"""Get-Printer-Attributes and Print-Job against ippeveprinter, in the private network.

Each round has new servers, and the two take turns. The figures are medians of the rounds.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

from emulator.testing import Client
from tests.bench import servers
from tests.bench.ipp_load import Connection
from tests.bench.pages import make_page
from tests.support import ipp, outside

ROUNDS = 5
QUERY_TARGETS = {1: 1.0, 16: 1.3}
QUERY_S = 1
PRINT_TARGET = 3
# Each with the number of jobs in a round.
DOCUMENTS = {
    ("text", 300, "sgray_8"): 60,
    ("text", 600, "srgb_8"): 20,
    ("photo", 300, "srgb_8"): 8,
    ("photo", 600, "srgb_8"): 6,
}
# For wrk. A reply counts if it is successful-ok, and as long as the one that was decoded in full.
LOAD_SCRIPT = r"""
right, wrong = 0, 0
function setup(thread) worker = thread end
function init(arguments)
  size = tonumber(arguments[2])
  wrk.method, wrk.body = "POST", io.open(arguments[1], "rb"):read("*a")
  wrk.headers["Content-Type"] = "application/ipp"
end
function response(status, headers, body)
  if status == 200 and #body == size and body:sub(3, 4) == "\0\0" then right = right + 1
  else wrong = wrong + 1 end
end
function done(summary)
  print("right", worker:get("right"), "wrong", worker:get("wrong"), "us", summary.duration)
end
"""


def query(folder, clients, server):
    """Returns the requests, the seconds that they took, and the size of an answer."""
    with Connection(server) as connection:
        request = connection.request("Get-Printer-Attributes", requested_attributes="all")
        reply = connection.post(request)
    assert ipp.Reply(reply).printer["printer-state"] == "idle"
    script, body = folder / "load.lua", folder / "request"
    script.write_text(LOAD_SCRIPT)
    body.write_bytes(request)
    flags = "-t1", f"-c{clients}", f"-d{QUERY_S}s", "-s", script, f"-HHost: localhost:{server.port}"
    told = outside.run("wrk", *flags, f"{server.url}/ipp/print", "--", body, len(reply)).stdout
    right, wrong, us = map(int, re.search(r"right\s(\d+)\swrong\s(\d+)\sus\s(\d+)", told).groups())
    assert right, told
    assert not wrong, told
    return right, us / 1e6, len(reply)


def printing(document, count, server):
    with Connection(server) as connection:
        start = time.perf_counter()
        ids = [connection.print(document) for _ in range(count)]
        seconds = time.perf_counter() - start
    assert len(set(ids)) == count
    return count, seconds, len(document)


def check_stored(document, server):
    device = Client(server.url)
    assert {(job.state, len(job.sheets)) for job in device.jobs()} == {("completed", 1)}
    assert device.document() == document


def one_round(start, work, check=lambda server: None):
    """The rate, the server's CPU microseconds for each, and the bytes of each."""
    with start() as server:
        before = server.cpu_ms()
        count, seconds, size = work(server)
        cpu_us = 1000 * (server.cpu_ms() - before) / count
        check(server)
    return count / seconds, cpu_us, size


def peer_round(work):
    """ippeveprinter sometimes crashes under 16 clients. Such a round is not held against it."""
    for attempts_left in reversed(range(4)):
        try:
            return one_round(servers.ippeveprinter, work)
        except (AssertionError, OSError):
            if not attempts_left:
                raise
            print("  (ippeveprinter failed a round, which is run again)")
    raise AssertionError


def our_answer():
    with servers.inkless() as server, Connection(server) as connection:
        return connection.post(connection.request("Get-Printer-Attributes"))


def compare(name, target, work, *check, start=servers.inkless):
    rounds = [(peer_round(work), one_round(start, work, *check)) for _ in range(ROUNDS)]
    ratios = sorted(own[0] / peer[0] for peer, own in rounds)
    peer, own = (map(median, zip(*side, strict=True)) for side in zip(*rounds, strict=True))
    columns = "".join(f"{rate:8.0f}{us:8.0f}{size / 1e3:8.1f}  " for rate, us, size in (peer, own))
    met = target is None or median(ratios) >= target
    spread = f"{ratios[0]:.2f}-{ratios[-1]:.2f}"
    print(
        f"{name:28}{columns}{median(ratios):5.2f} {spread:>10} {target or '':6}",
        "MISSED" * (not met),
    )
    return met


def main():
    if not os.environ.get("IN_PRINT_NET"):
        return subprocess.call(["tests/tools/in-print-net", sys.executable, "-m", __spec__.name])
    print(f"{'':28}{'ippeveprinter':>24}  {'Inkless':>24}")
    print(f"{'':28}{'   per s  CPU us      KB  ' * 2}ratio     rounds target")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        results = []
        bare = partial(servers.bare_aiohttp, our_answer())
        for clients, target in QUERY_TARGETS.items():
            work = partial(query, folder, clients)
            results.append(compare(f"attributes, {clients} at once", target, work))
            compare("  aiohttp alone in our place", None, work, start=bare)
        for page, count in DOCUMENTS.items():
            path = make_page(folder, *page)
            document = path.read_bytes()
            work, check = partial(printing, document, count), partial(check_stored, document)
            results.append(compare(f"print {path.stem}", PRINT_TARGET, work, check))
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
