"""A real `inkless serve` in a process of its own, and a plain client of its control API."""

import io
import json
import os
import subprocess
import sys
import time
import urllib.error
import urllib.request
from types import SimpleNamespace

import pytest

INKLESS = [sys.executable, "-m", "emulator.cli"]
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def inkless(*arguments, **options):
    """Run a command to its end. It must never show a traceback."""
    command = [*INKLESS, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def fetch(method, url, body=None, headers=None, timeout=120):
    """Any status is returned: `.status`, `.headers`, `.body`, and `.json()`."""
    if isinstance(body, dict):
        body = json.dumps(body).encode()
    request = urllib.request.Request(url, body, headers or {}, method=method)
    try:
        response = _DIRECT.open(request, timeout=timeout)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        data = response.read()
    return SimpleNamespace(
        status=response.status, headers=response.headers, body=data, json=lambda: json.loads(data)
    )


class Device:
    """Has the fields of the ready file: `url`, `port`, `ipp`, `ipps`, `escl`, `uuid`, ..."""

    def __init__(self, addresses):
        vars(self).update(addresses)
        self.api_url = vars(self).pop("api")

    def request(self, method, path, body=None, headers=None):
        return fetch(method, self.url + path, body, headers)

    def api(self, method, path, body=None):
        """Must succeed. Returns JSON decoded, and anything else as bytes."""
        response = fetch(method, self.api_url + path, body)
        assert response.status < 300, (method, path, response.status, response.body)
        is_json = response.headers.get("Content-Type", "").startswith("application/json")
        return response.json() if is_json else response.body

    def job(self, job_id="latest", wait=100):
        return self.api("GET", f"/jobs/{job_id}?wait={wait}")

    def side(self, job_id, sheet=1, side="front", view="paper"):
        from PIL import Image

        png = self.api("GET", f"/jobs/{job_id}/sheets/{sheet}/{side}.png?view={view}")
        return Image.open(io.BytesIO(png))

    def reset(self):
        self.api("POST", "/reset")


class Served(Device):
    """The first device, with its `process`, `token`, `state`, `log()` and all `devices`."""

    def __init__(self, folder, *arguments, mdns=False, state=None, env=None, under=(), **options):
        assert not mdns or os.environ.get("IN_PRINT_NET"), "mDNS runs only in the private network"
        folder.mkdir(parents=True, exist_ok=True)
        self.state = state or folder / "state"
        self._log = folder / "log"
        ready = folder / "ready.json"
        command = [*INKLESS, "serve", "--port", "0", "--state", self.state, "--ready-file", ready]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*map(str, [*under, *command, *arguments]), *([] if mdns else ["--no-mdns"])],
                stdout=log,
                stderr=log,
                env={**os.environ, **(env or {})},
                **options,
            )
        started = time.monotonic()
        deadline = started + (600 if os.environ.get("IN_USB_VM") else 120)
        while not ready.exists():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.process.kill()
                pytest.fail(f"the daemon did not start:\n{self.log()}")
            # On one emulated processor, quick polling would starve the daemon.
            time.sleep(min(0.01 + (time.monotonic() - started) / 20, 1))
        told = json.loads(ready.read_text())
        self.token = told["token"]
        self.devices = [Device(addresses) for addresses in told["devices"]]
        super().__init__(told["devices"][0])

    def log(self):
        return self._log.read_text()

    def stop(self):
        """A traceback in the log is a bug of ours, whatever the test was about."""
        running = self.process.poll() is None
        self.process.terminate()
        try:
            status = self.process.wait(30)
        finally:
            self.process.kill()
        assert "Traceback" not in self.log(), self.log()
        assert status == 0 or not running, self.log()


def _serve(tmp_path_factory):
    started = []

    def start(*arguments, **options):
        started.append(Served(tmp_path_factory.mktemp("daemon"), *arguments, **options))
        return started[-1]

    yield start
    try:
        for daemon in started:
            daemon.stop()
    finally:
        for daemon in started:
            daemon.process.kill()


@pytest.fixture
def serve(tmp_path_factory):
    """`serve("everything", "--set", "printer.sheet_back=flipped", mdns=False)` -> `Served`."""
    yield from _serve(tmp_path_factory)


@pytest.fixture(scope="module")
def serve_for_module(tmp_path_factory):
    """As `serve`, for a module's own fixture. Call `reset()` between tests."""
    yield from _serve(tmp_path_factory)
