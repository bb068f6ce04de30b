"""A plain eSCL client, which shares no code with the scanner."""

import http.client
import time
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit
from xml.etree import ElementTree

import msgspec

from emulator import testing
from tests.support import scanning
from tests.support.daemon import Device, fetch

NAMESPACES = {
    "scan": "http://schemas.hp.com/imaging/escl/2011/05/03",
    "pwg": "http://www.pwg.org/schemas/2010/12/sm",
}
_PWG = {"Version", "InputSource", "DocumentFormat", "ContentType"}
_USUAL = {"Version": "2.63", "InputSource": "Feeder", "DocumentFormatExt": "image/png"}


def settings(dpi=100, region=None, extra="", **elements):
    """ScanSettings. `region` is x, y, width and height. None leaves an element out."""
    body = ""
    for name, value in {**_USUAL, "XResolution": dpi, "YResolution": dpi, **elements}.items():
        tag = f"{'pwg' if name in _PWG else 'scan'}:{name}"
        body += "" if value is None else f"<{tag}>{value}</{tag}>"
    if region:
        lengths = zip(("XOffset", "YOffset", "Width", "Height"), region, strict=True)
        body += (
            "<pwg:ScanRegions><pwg:ScanRegion>"
            "<pwg:ContentRegionUnits>escl:ThreeHundredthsOfInches</pwg:ContentRegionUnits>"
            + "".join(f"<pwg:{name}>{value}</pwg:{name}>" for name, value in lengths)
            + "</pwg:ScanRegion></pwg:ScanRegions>"
        )
    bound = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in NAMESPACES.items())
    return f"<scan:ScanSettings {bound}>{body}{extra}</scan:ScanSettings>"


def texts(element, path):
    return [found.text for found in element.iterfind(f".//{path}", NAMESPACES)]


class Client:
    """`device` is a `tests.support.daemon.Device`."""

    def __init__(self, device):
        self.device = device

    def load(self, *pictures, dpi=100, duplex=False):
        query = "?duplex=true" if duplex else ""
        self.device.api("POST", f"/feeder{query}", scanning.tiff(pictures, dpi))
        return list(pictures)

    def lay(self, picture, dpi=100):
        self.device.api("PUT", "/platen", scanning.tiff([picture], dpi))

    def arm(self, name, **parameters):
        self.device.api("POST", "/faults", {"name": name, **parameters})

    def disarm(self):
        self.device.api("DELETE", "/faults")

    def xml(self, path):
        reply = fetch("GET", path if "://" in path else f"{self.device.url}/eSCL/{path}")
        assert (reply.status, reply.headers.get_content_type()) == (200, "text/xml")
        return ElementTree.fromstring(reply.body)

    def status(self, path):
        """The first such element's text, or None."""
        return next(iter(texts(self.xml("ScannerStatus"), path)), None)

    def post(self, body=None, headers=None, **elements):
        body = settings(**elements) if body is None else body
        body = body.encode() if isinstance(body, str) else body
        return self.device.request("POST", "/eSCL/ScanJobs", body, headers)

    def start(self, body=None, **elements):
        """The job's URL."""
        reply = self.post(body, **elements)
        assert reply.status == 201, reply.body
        return reply.headers["Location"]

    def next(self, job):
        return fetch("GET", f"{job}/NextDocument")

    def open_next(self, job):
        """A connection that has asked for the next document, and read nothing."""
        connection = http.client.HTTPConnection("127.0.0.1", self.device.port, timeout=120)
        connection.request("GET", f"{urlsplit(job).path}/NextDocument")
        return connection

    def drain(self, job):
        """The documents, and the status that ended them."""
        documents = []
        while (reply := self.next(job)).status == 200:
            documents.append(reply.body)
        return documents, reply.status

    def documents(self, body=None, **elements):
        """A whole job, as a good client runs it."""
        job = self.start(body, **elements)
        documents, status = self.drain(job)
        assert (status, fetch("DELETE", job).status) == (404, 200)
        return documents

    def scan(self, body=None, **elements):
        return pages_of(self.documents(body, **elements))

    def until(self, holds):
        """For what no reply waits on."""
        deadline = time.monotonic() + 60
        while not holds():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def findings(self):
        """The codes of the latest job."""
        return [finding["code"] for finding in self.device.job()["findings"]]


def plain(control):
    """A device in this process, with the methods of one that `serve` has started."""
    return Device(msgspec.structs.asdict(control.addresses))


@contextmanager
def scanners(caplog):
    """Gives `start(*settings, profile=)`, for devices in this process. None may log a bug."""
    with ExitStack() as stack:

        def start(*settings, profile="everything", **options):
            control = stack.enter_context(testing.Device(profile, settings, **options))
            client = Client(plain(control))
            client.control = control
            return client

        yield start
    assert [r.getMessage() for r in caplog.get_records("call") if r.exc_info] == []


def pages_of(documents):
    return [page for document in documents for page in scanning.pages(document)]
