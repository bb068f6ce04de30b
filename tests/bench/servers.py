"""Inkless and its peers as processes on loopback, with their CPU time and memory (Linux)."""

import ctypes
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support import outside, wire

BARE_AIOHTTP = """
import sys
from aiohttp import web

async def healthz(request):
    return web.Response(body=b'{"status":"ok"}', content_type="application/json")

async def canned(request):
    await request.read()
    return web.Response(body=answer, content_type="application/ipp")

answer = bytes.fromhex(sys.argv[2])
app = web.Application()
app.router.add_post("/ipp/print", canned)
app.router.add_get("/healthz", healthz)
web.run_app(app, host="127.0.0.1", port=int(sys.argv[1]), access_log=None, shutdown_timeout=0.1)
"""
_PATIENCE_S = 60


class Server:
    """`start_ms` is the time from its launch to its first answer, and `start_cpu_ms` its share."""

    def __init__(self, process, port):
        self.process = process
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        self.ipp = f"ipp://127.0.0.1:{port}/ipp/print"
        self.start_ms = self.start_cpu_ms = 0.0

    def cpu_ms(self):
        """Of all its threads, also those that have ended; not of its children."""
        clock = ctypes.c_int()
        assert ctypes.CDLL(None).clock_getcpuclockid(self.process.pid, ctypes.byref(clock)) == 0
        return 1000 * time.clock_gettime(clock.value)

    def memory_mb(self, field="VmRSS"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s*(\d+) kB", status)[1]) * 1024 / 1e6

    def peak_mb(self):
        return self.memory_mb("VmHWM")

    def forget_peak(self):
        """Writing 5 sets the peak back to the present size (proc_pid_clear_refs(5))."""
        Path(f"/proc/{self.process.pid}/clear_refs").write_text("5")


def inkless(*arguments, state=None):
    def command(folder, port):
        flags = "--no-mdns", "--port", port, "--state", state or folder / "state"
        return Path(sys.executable).with_name("inkless"), "serve", *flags, *arguments

    return _running(command, "/healthz")


def bare_aiohttp(answer=b""):
    """It gives this `answer` to any IPP request, which it does not look at."""
    program = sys.executable, "-c", BARE_AIOHTTP
    return _running(lambda _, port: (*program, port, answer.hex()), "/healthz")


def ippeveprinter():
    """With a command it does not sleep. It always registers with Avahi."""
    assert os.environ.get("IN_PRINT_NET"), "mDNS runs only in the private network"

    def command(folder, port):
        model = "-2", "-s", "30,30", "-f", "image/pwg-raster,image/jpeg"
        flags = "-c", "/bin/true", "-n", "localhost", "-p", port, "-d", folder
        return outside.tool("ippeveprinter"), *model, *flags, f"peer {port}"

    return _running(command, "/icon.png")


@contextmanager
def _running(command, path):
    # An installed package has its byte code. A checkout gets it from the first start.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as name, Path(name, "log").open("w+") as log:
        arguments = list(map(str, command(Path(name), port)))
        launched = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=log, stderr=log, env=environment)
        try:
            server = Server(process, port)
            while not _answers(port, path):
                assert process.poll() is None, Path(log.name).read_text()
                assert time.perf_counter() < launched + _PATIENCE_S
                time.sleep(0.002)
            server.start_ms = 1000 * (time.perf_counter() - launched)
            server.start_cpu_ms = server.cpu_ms()
            yield server
        finally:
            process.terminate()
            try:
                process.wait(_PATIENCE_S)
            finally:
                process.kill()
        assert "Traceback" not in Path(log.name).read_text(), Path(log.name).read_text()


def _answers(port, path):
    try:
        with socket.create_connection(("127.0.0.1", port), _PATIENCE_S) as connection:
            connection.sendall(wire.head("GET", path))
            assert connection.recv(4096).startswith(b"HTTP/1.1 200")
    except ConnectionRefusedError:
        return False
    return True
