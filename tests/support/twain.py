"""A TWAIN Local client for tests, which holds each reply to the exact form on the wire."""

import http.client
import io
import json
import re
import ssl
import tempfile
import uuid
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
from PIL import Image

from tests.support import outside

SESSION = "/privet/twaindirect/session"
JSON_TYPE = "application/json; charset=UTF-8"
FOREIGN = "0b5f2c1e-7a44-4d0e-9c53-6f1d8e2a9b70"


def attribute(name, *values, **members):
    values = [value if isinstance(value, dict) else {"value": value} for value in values]
    return {"attribute": name, "values": values, **members}


def pixels(name="gray8", *items, **attributes):
    """A list stands for several values of an attribute."""
    listed = [attribute(k, *(v if isinstance(v, list) else [v])) for k, v in attributes.items()]
    return {"pixelFormat": name, "attributes": [*items, *listed]}


def source(name, /, *formats, **members):
    return {"source": name, "pixelFormats": list(formats), **members}


def stream(*sources, **members):
    return {"sources": list(sources), **members}


def configure(*streams, **members):
    return {"action": "configure", "streams": list(streams), **members}


def task(*actions):
    return {"actions": list(actions)}


def simple(source_name="feederFront", pixel_format="gray8", /, exception="fail", **attributes):
    """At 100 dpi, and failing for whatever is not supported."""
    item = source(source_name, pixels(pixel_format, **{"resolution": 100, **attributes}))
    return task(configure(stream(item, exception=exception)))


def envelope(method, command_id=None, **params):
    command_id = command_id or str(uuid.uuid4())
    return {
        "kind": "twainlocalscanner",
        "commandId": command_id,
        "method": method,
        "params": params,
    }


class Client:
    """`session` is the latest session object. Commands return `results`, with `bytes` added."""

    def __init__(self, url):
        self.url = url
        address = urlsplit(url)
        if address.scheme == "https":
            unchecked = ssl._create_unverified_context()
            self.http = http.client.HTTPSConnection(address.netloc, timeout=100, context=unchecked)
        else:
            self.http = http.client.HTTPConnection(address.netloc, timeout=100)
        self.token = ""
        self.session = {}
        self.token = self.info()["x-privet-token"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()

    def twin(self):
        """The same session on a connection of its own."""
        other = Client(self.url)
        other.session = self.session
        return other

    def info(self, path="/privet/info"):
        self.http.request("GET", path, headers={"X-Privet-Token": ""})
        return self.receive().json

    def send(self, body, headers=None):
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        headers = {"X-Privet-Token": self.token} if headers is None else headers
        self.http.request("POST", SESSION, body, headers)

    def receive(self):
        response = self.http.getresponse()
        body = response.read()
        assert int(response.headers["Content-Length"]) == len(body)
        text, name, data = body, None, None
        if response.headers["Content-Type"] != JSON_TYPE:
            text, name, data = _multipart(response.headers["Content-Type"], body)
        reply = json.loads(text)
        results = reply.get("results", {})
        for news in (results, *results.get("events", [])):
            new = news.get("session")
            if new and (
                new["sessionId"] != self.session.get("sessionId")
                or new["revision"] > self.session["revision"]
            ):
                self.session = new
        return SimpleNamespace(
            status=response.status, json=reply, results=results, text=text, name=name, bytes=data
        )

    def post(self, body, headers=None):
        self.send(body, headers)
        return self.receive()

    def envelope(self, method, **params):
        return envelope(method, **{"sessionId": self.session.get("sessionId"), **params})

    def attempt(self, method, **params):
        reply = self.post(self.envelope(method, **params))
        assert (reply.status, reply.json["method"]) == (200, method)
        return reply.results | ({} if reply.bytes is None else {"bytes": reply.bytes})

    def call(self, method, **params):
        results = self.attempt(method, **params)
        assert results["success"], results
        return results

    def send_task(self, the_task):
        return self.call("sendTask", task=the_task)["session"]["task"]["actions"]

    def start(self, the_task=None):
        if self.session.get("state", "noSession") == "noSession":
            self.call("createSession")
        if the_task:
            actions = self.send_task(the_task)
            assert all(action["results"]["success"] for action in actions), actions
        self.call("startCapturing")

    def poll(self):
        return self.call("waitForEvents", sessionRevision=self.session["revision"])["events"]

    def wait(self, holds):
        while not holds(self.session):
            assert self.poll()[-1]["event"] != "timeout", self.session
        return self.session

    def release(self, first, last=None):
        return self.call("releaseImageBlocks", imageBlockNum=first, lastImageBlockNum=last or first)

    def drain(self):
        """Each file, with `pdf`, the `metadata` of its last block, and all its `blocks`."""
        files, blocks = [], []
        while self.wait(lambda s: s["imageBlocks"] or s["imageBlocksDrained"])["imageBlocks"]:
            number = self.session["imageBlocks"][0]
            blocks.append(self.call("readImageBlock", imageBlockNum=number, withMetadata=True))
            self.release(number)
            metadata = blocks[-1]["metadata"]
            if metadata["address"]["moreParts"] != "morePartsPending":
                pdf = b"".join(block["bytes"] for block in blocks)
                files.append(SimpleNamespace(pdf=pdf, metadata=metadata, blocks=blocks, **metadata))
                blocks = []
        assert not blocks
        return files

    def scan(self, the_task=None):
        """A whole session that must go well."""
        self.start(the_task)
        files = self.drain()
        assert self.session["status"] == {"success": True, "detected": "nominal"}
        assert self.call("closeSession")["session"]["state"] == "noSession"
        return files


def _multipart(content_type, body):
    boundary = re.fullmatch(r'multipart/mixed; boundary="(.+)"', content_type)[1].encode()
    first = re.match(
        rb"--%s\r\nContent-Type: %s\r\nContent-Length: (\d+)\r\n\r\n"
        % (boundary, JSON_TYPE.encode()),
        body,
    )
    text, rest = body[first.end() :][: int(first[1])], body[first.end() + int(first[1]) :]
    second = re.match(
        rb"\r\n\r\n--%s\r\nContent-Type: application/pdf\r\nContent-Length: (\d+)\r\n"
        rb"Content-Transfer-Encoding: binary\r\n"
        rb'Content-Disposition: inline; filename="(.+?)"\r\n\r\n' % boundary,
        rest,
    )
    end = second.end() + int(second[1])
    assert rest[end:] == b"\r\n\r\n--%s--\r\n" % boundary
    return text, second[2].decode(), rest[second.end() : end]


def load(daemon, *sides, dpi=100, duplex=False, platen=False):
    """Arrays as paper, a page each."""
    pages = [Image.fromarray(side) for side in sides]
    tiff = io.BytesIO()
    pages[0].save(tiff, "TIFF", dpi=(dpi, dpi), save_all=True, append_images=pages[1:])
    path = "/platen" if platen else f"/feeder?duplex={str(duplex).lower()}"
    daemon.api("PUT" if platen else "POST", path, tiff.getvalue())


def noise(height, width, seed=0, colour=False):
    shape = (height, width, 3) if colour else (height, width)
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def poppler(program, pdf, *options, mode="L"):
    """Poppler converts calibrated gray to sRGB. It leaves the samples of DeviceGray as they are."""
    pdf = re.sub(rb"\[/CalGray <<.*?>>\]", lambda found: b"/DeviceGray".ljust(len(found[0])), pdf)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.pdf").write_bytes(pdf)
        done = outside.run(program, *options, "in.pdf", "out", cwd=folder)
        assert not done.stderr
        paths = sorted(Path(folder).glob("out*"), key=lambda path: (len(path.name), path.name))
        return [np.array(Image.open(io.BytesIO(p.read_bytes())).convert(mode)) for p in paths]


def strips(pdf, *options, mode="L"):
    return poppler("pdfimages", pdf, *options, mode=mode)


def stored(file, *options, mode="L"):
    """A file's rows as poppler extracts them."""
    return np.vstack(strips(file.pdf, *options, mode=mode))


def codes(daemon, job="latest"):
    return [finding["code"] for finding in daemon.job(job, wait=0)["findings"]]
