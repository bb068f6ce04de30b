"""What a device costs in fleets of 20, 200 and 1,000, and how a fleet behaves under load.

It runs in the private network: the daemon on one host with mDNS on, and Avahi on another.
Costs are counted from a daemon with one device.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

from emulator.testing import Client
from tests.support import wire
from tests.support.avahi import FAR, Browser, empty_the_cache, far_host
from tests.support.daemon import Served
from tests.support.fleet import answers, own_page, print_at_once, resident_mb

TARGET_MB = 150
TARGET_RESOLVED_S = 10
IDLE_S = 5


def cpu_s(served):
    fields = Path(f"/proc/{served.process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def seconds(work):
    began = time.monotonic()
    work()
    return time.monotonic() - began


def cost(folder, count):
    began = time.monotonic()
    served = Served(folder / f"cost-{count}", "--host", FAR, "--count", count, mdns=True)
    try:
        found = SimpleNamespace(ready_s=time.monotonic() - began, cpu_s=cpu_s(served))
        assert all(map(answers, served.devices))
        time.sleep(2)  # The second announcements.
        before = cpu_s(served)
        time.sleep(IDLE_S)
        found.idle = (cpu_s(served) - before) / IDLE_S
        found.mb = resident_mb(served)
        found.descriptors = len(list(Path(f"/proc/{served.process.pid}/fd").iterdir()))
        found.stop_s = seconds(lambda: (served.process.terminate(), served.process.wait()))
    finally:
        served.stop()
    return found


def costs(folder):
    print("devices     MB  kB each  CPU ms each  ready s  stop s  idle CPU %  descriptors")
    one = cost(folder, 1)
    for count in (1, 20, 200, 1000):
        fleet, more = one if count == 1 else cost(folder, count), max(count - 1, 1)
        print(
            f"{count:7} {fleet.mb:6.1f} {(fleet.mb - one.mb) * 1000 / more:8.0f}"
            f" {(fleet.cpu_s - one.cpu_s) * 1000 / more:12.1f} {fleet.ready_s:8.1f}"
            f" {fleet.stop_s:7.2f} {fleet.idle * 100:11.1f} {fleet.descriptors:12}"
        )


def discovery_and_load(folder):
    served = None
    try:
        with Browser("_ipp._tcp", "veth0") as browser:
            began = time.monotonic()
            served = Served(folder / "load", "--host", FAR, "--count", 200, mdns=True)
            browser.wait(lambda: len(browser.found) == 200)
            launched_s = time.monotonic() - began
        time.sleep(3)  # The second announcements.
        empty_the_cache()
        with Browser("_ipp._tcp", "veth0") as browser:
            cold_s = seconds(lambda: browser.wait(lambda: len(browser.found) == 200))
        print(f"Avahi resolves 200: {launched_s:.1f} s from launch, {cold_s:.1f} s from no cache")
        assert all(map(answers, served.devices))

        pages, ended = [own_page(number)[0] for number in range(50)], []
        began = time.monotonic()
        print_at_once(
            served.devices[::4], served.token, pages, lambda: ended.append(time.monotonic())
        )
        peak_mb = resident_mb(served, "VmHWM")
        print(
            f"50 print at once: {ended[0] - began:.1f} s, all sheets right, peak {peak_mb:.0f} MB"
        )
        neighbours(served, pages[0])
    finally:
        if served:
            served.stop()
    return max(launched_s, cold_s) <= TARGET_RESOLVED_S and peak_mb <= TARGET_MB


def neighbours(served, page):
    well, *ill = (Client(device.url, served.token) for device in served.devices[:101])

    def job_s():
        times = [seconds(lambda: well.wait_for_job(well.print_file(page))) for _ in range(21)]
        return statistics.median(times)

    alone_s = job_s()
    for jammed, unread in zip(ill[::2], ill[1::2], strict=True):
        jammed.add_fault("paper-jam")
        jammed.wait_for_job(jammed.print_file(page), state="processing-stopped")
        wire.start_scan(unread, dpi=100)
    time.sleep(IDLE_S)  # The scans run until they wait for their client.
    print(
        f"A job beside 50 jams and 50 unfetched scans takes {job_s() / alone_s:.2f} times as long"
    )


def main():
    if not os.environ.get("IN_PRINT_NET"):
        return subprocess.call(["tests/tools/in-print-net", sys.executable, "-m", __spec__.name])
    print(f"Targets for 200 devices: {TARGET_MB} MB, and resolved in {TARGET_RESOLVED_S} s")
    with tempfile.TemporaryDirectory() as name:
        with far_host():
            met = discovery_and_load(Path(name))
        with far_host():
            costs(Path(name))
    if not met:
        print("MISSED")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
