#!/usr/bin/env python3
"""Scan from a TWAIN Direct scanner into one PDF/raster file per image.

python examples/twain_direct_client.py http://127.0.0.1:8631 -o scans

It needs only the standard library, and nothing in it is particular to Inkless.
"""

import argparse
import http.client
import json
import re
import ssl
import sys
import urllib.request
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# Longer than a scanner holds waitForEvents open.
TIMEOUT_S = 60
TRIES = 3


class ScanError(Exception):
    pass


class Scanner:
    def __init__(self, url: str, tls: ssl.SSLContext | None = None) -> None:
        self.url = url.rstrip("/")
        self.session: Json = {}
        self.token = ""
        self.opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
        )
        self.token = json.loads(self.request("/privet/info")[0])["x-privet-token"]

    def request(self, path: str, body: bytes | None = None) -> list[bytes]:
        """The reply's parts: its JSON, and then a block if there is one."""
        headers = {"X-Privet-Token": self.token, "Content-Type": "application/json; charset=UTF-8"}
        request = urllib.request.Request(self.url + path, body, headers)
        with self.opener.open(request, timeout=TIMEOUT_S) as response:
            data = response.read()
        return split_parts(data) if "multipart" in response.headers["Content-Type"] else [data]

    def command(self, method: str, **params: object) -> tuple[Json, bytes]:
        if self.session:
            params["sessionId"] = self.session["sessionId"]
        command = {"kind": "twainlocalscanner", "commandId": str(uuid.uuid4()), "method": method}
        body = json.dumps({**command, "params": params}).encode()
        for tries_left in reversed(range(TRIES)):
            try:
                # A retry keeps its commandId, so that the scanner does not act twice.
                parts = self.request("/privet/twaindirect/session", body)
                break
            except (ConnectionError, TimeoutError, http.client.HTTPException):
                if not tries_left:
                    raise
        results: Json = json.loads(parts[0])["results"]
        if not results["success"]:
            raise ScanError(f"{method} failed: {results['code']}")
        for news in (results, *results.get("events", [])):
            if news.get("session", {}).get("revision", 0) > self.session.get("revision", 0):
                self.session = news["session"]
            if news.get("event") in ("critical", "sessionTimedOut"):
                raise ScanError(f"the session has ended: {news['event']}")
        return results, b"".join(parts[1:])

    def scan(self, task: Json, folder: Path) -> Iterator[Path]:
        """A whole session. Yields each file as soon as it is complete."""
        self.command("createSession")
        try:
            results, _ = self.command("sendTask", task=task)
            # sendTask succeeds even when the task does not.
            for action in results["session"]["task"]["actions"]:
                if not action.get("results", {}).get("success", True):
                    raise ScanError(f"the scanner refuses {action['results'].get('jsonKey')}")
            self.command("startCapturing")
            yield from self.transfer(folder)
            status = self.session.get("status", {})
            if not status.get("success", True):
                raise ScanError(f"the scanner reports {status.get('detected')}")
        finally:
            with suppress(ScanError, OSError, http.client.HTTPException):
                self.close()

    def transfer(self, folder: Path) -> Iterator[Path]:
        partial, files = folder / "scan.partial", 0
        partial.unlink(missing_ok=True)
        while not self.session.get("imageBlocksDrained"):
            if not self.session.get("imageBlocks"):
                self.command("waitForEvents", sessionRevision=self.session["revision"])
                continue
            number = self.session["imageBlocks"][0]
            results, block = self.command("readImageBlock", imageBlockNum=number, withMetadata=True)
            with partial.open("ab") as file:
                file.write(block)
            # The paper stops when the scanner's memory is full, so release at once.
            self.command("releaseImageBlocks", imageBlockNum=number, lastImageBlockNum=number)
            if results["metadata"]["address"]["moreParts"] != "morePartsPending":
                files += 1
                yield partial.replace(folder / f"image-{files:03}.pdf")

    def close(self) -> None:
        """A closed session keeps the scanner until its last block is released."""
        self.command("closeSession")
        while self.session["state"] == "closed":
            if left := self.session.get("imageBlocks"):
                self.command("releaseImageBlocks", imageBlockNum=1, lastImageBlockNum=left[-1])
            else:
                self.command("waitForEvents", sessionRevision=self.session["revision"])
        self.session = {}


def split_parts(body: bytes) -> list[bytes]:
    """Cut by each part's Content-Length: a MIME parser would leave a line end on the block."""
    parts, at = [], 0
    while (end := body.find(b"\r\n\r\n", body.find(b"--", at))) >= 0:
        length = re.search(rb"(?i)content-length:\s*(\d+)", body[at:end])
        if not length:
            break
        at = end + 4 + int(length[1])
        parts.append(body[end + 4 : at])
    return parts


def make_task(source: str, pixel_format: str, dpi: int, compression: str) -> Json:
    attributes = [
        {"attribute": "resolution", "values": [{"value": dpi}, {"value": "closest"}]},
        {"attribute": "compression", "values": [{"value": compression}]},
    ]
    formats = [{"pixelFormat": pixel_format, "attributes": attributes}]
    stream = {"exception": "fail", "sources": [{"source": source, "pixelFormats": formats}]}
    return {"actions": [{"action": "configure", "streams": [stream]}]}


def main() -> None:
    parser = argparse.ArgumentParser(description="Scan from a TWAIN Direct scanner.")
    parser.add_argument("url", help="such as https://scanner.local:34034")
    parser.add_argument("-o", "--output", type=Path, default=Path("scans"), help="a folder")
    parser.add_argument("--source", default="any", help="flatbed, feeder, feederFront, ...")
    parser.add_argument("--pixels", default="any", help="bw1, gray8, rgb24, ...")
    parser.add_argument("--dpi", type=int, default=200)
    parser.add_argument("--compression", default="autoVersion1", help="none, group4 or jpeg")
    parser.add_argument("--task", type=Path, help="a JSON task, in place of the four above")
    parser.add_argument("--cafile", help="the scanner's certificate, or its root's")
    parser.add_argument("--insecure", action="store_true", help="take any certificate")
    options = parser.parse_args()
    try:
        task = make_task(options.source, options.pixels, options.dpi, options.compression)
        if options.task:
            task = json.loads(options.task.read_bytes())
        tls = ssl.create_default_context(cafile=options.cafile)
        if options.insecure:
            tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
        options.output.mkdir(parents=True, exist_ok=True)
        for path in Scanner(options.url, tls).scan(task, options.output):
            print(path)
    except (ScanError, OSError, ValueError, http.client.HTTPException) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
