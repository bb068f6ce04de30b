"""Avahi as the judge of mDNS, and a second host at the far end of the private network's veth."""

import contextlib
import re
import subprocess
import threading
import time
from unittest import mock

from tests.support import daemon
from tests.support.outside import run, tool

FAR = "192.0.2.2"
FAR_6 = "2001:db8::2"


class Browser:
    """A running `avahi-browse -r`. `found` maps each listed name to its {(address, port)}."""

    def __init__(self, service_type, interface):
        self.found = {}
        self.removed = []
        self._interface = interface
        self._changed = threading.Condition()
        command = [tool("avahi-browse"), "-rpk", service_type]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self._process.terminate()
        self._reader.join()
        self._process.__exit__(*failure)

    def wait(self, holds, seconds=90):
        with self._changed:
            assert self._changed.wait_for(holds, seconds), f"{len(self.found)}: {self.found}"[:2000]

    def _read(self):
        for line in self._process.stdout:
            row = line.split(";")
            if row[1] != self._interface:
                continue
            name = re.sub(r"\\(\d{3})", lambda match: chr(int(match[1])), row[3])
            with self._changed:
                if row[0] == "=":
                    self.found.setdefault(name, set()).add((row[7], int(row[8])))
                elif row[0] == "-":
                    self.found.pop(name, None)
                    self.removed.append(name)
                self._changed.notify_all()


def _ip(line, **options):
    run("ip", *line.split(), **options)


def empty_the_cache():
    """Avahi forgets what it heard by IPv4 when the address goes. Returns once it is back."""
    _ip("addr del 192.0.2.1/24 dev veth0")
    _ip("addr add 192.0.2.1/24 dev veth0")
    _ip("route replace 224.0.0.0/4 dev veth0")
    _await_avahi()


def _await_avahi():
    deadline = time.monotonic() + 60
    command = [tool("avahi-publish"), "-s", "up", "_link._tcp", "9"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as marker:
        try:
            while "veth0;IPv4" not in run("avahi-browse", "-tpk", "_link._tcp").stdout:
                assert time.monotonic() < deadline
        finally:
            marker.terminate()


@contextlib.contextmanager
def far_host():
    """Inside, `Served` starts its daemon on the other host, and Avahi has heard nothing yet."""
    _ip("netns add far")
    _ip("netns exec far tee /proc/sys/net/ipv6/conf/default/accept_dad", input="0")
    _ip("link set veth1 netns far")  # It goes down, which empties the cache.
    try:
        _ip(f"-n far addr add {FAR}/24 dev veth1")
        _ip(f"-n far addr add {FAR_6}/64 dev veth1 nodad")
        _ip("-n far link set lo up")
        _ip("-n far link set veth1 up")
        _await_avahi()
        there = [tool("ip"), "netns", "exec", "far", *daemon.INKLESS]
        with mock.patch.object(daemon, "INKLESS", there):
            yield
    finally:
        _ip("-n far link set veth1 netns 1")
        _ip("link set veth1 up")
        _ip("netns delete far")
