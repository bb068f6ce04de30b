"""The control API as typed methods."""

import io
import os
import ssl
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, TypeAlias, TypeVar
from urllib.parse import quote

import msgspec

from emulator.addresses import Addresses
from emulator.control.device import DeviceInfo, FindingList
from emulator.control.devices import DeviceList
from emulator.control.faults import FaultList, ListedFault
from emulator.control.jobs import JobList
from emulator.control.journal import ExchangeList
from emulator.control.paper import Loaded
from emulator.journal.exchange import Exchange
from emulator.testing.connection import Connection, ControlError
from firmware_sim.findings import Finding
from firmware_sim.job import JobState, Report
from firmware_sim.printer.report import Face, PrintReport
from firmware_sim.printer.status import PrinterStatus
from firmware_sim.scanner.report import ScanReport

if TYPE_CHECKING:
    from PIL.Image import Image

T = TypeVar("T")
JobReport: TypeAlias = PrintReport | ScanReport
JobRef: TypeAlias = Report | int | Literal["latest"]
File: TypeAlias = "str | os.PathLike[str] | bytes | Image"

WAIT_S = 30.0
_SHOWN_EXCHANGES = 8


@dataclass(frozen=True)
class SheetImages:
    """A side that was not printed or scanned is None."""

    number: int
    front: "Image | None"
    back: "Image | None"


class Client:
    """One device, at the URL of its panel. `token` is needed unless that is on loopback.

    A refusal raises `ControlError`, and a wait that runs out raises `TimeoutError`.
    """

    def __init__(
        self, url: str, token: str | None = None, *, tls: ssl.SSLContext | None = None
    ) -> None:
        self._connection = Connection(url, token, tls)
        self.url = self._connection.url
        self._last_waited_for = 0

    @cached_property
    def addresses(self) -> Addresses:
        """Where to point the client under test: `ipp`, `ipps`, `escl`, `twain`, `port`."""
        return self.info().addresses

    def info(self) -> DeviceInfo:
        """The profile, state, trays, supplies, paper and memory as they are now."""
        return self._json(DeviceInfo, "GET", "/device")

    def devices(self) -> list[Addresses]:
        """Every device of the same daemon."""
        return self._json(DeviceList, "GET", "/devices").devices

    def add_device(
        self,
        profile: str = "office-mfp",
        settings: Mapping[str, object] | None = None,
        *,
        name: str = "",
        port: int | None = None,
        faults: Sequence[str | Mapping[str, object]] = (),
    ) -> Addresses:
        """Add a device of a shipped profile to the same daemon. Its `url` takes a new client."""
        entry = {"profile": profile, "settings": settings or {}, "name": name, "port": port}
        armed = [faults] if isinstance(faults, str | Mapping) else faults
        return self._json(Addresses, "POST", "/devices", _encode({**entry, "faults": armed}))

    def remove_device(self, device: Addresses | str, *, forget: bool = False) -> None:
        """Remove a device, given its addresses or its key. `forget` deletes its jobs and UUID."""
        key = device if isinstance(device, str) else device.key
        self._connection.call("DELETE", f"/devices/{quote(key, safe='')}", forget=forget)

    def reset(self) -> None:
        """Back to power-on: no jobs, no journal, and the faults and paper of the start."""
        self._connection.call("POST", "/reset")
        self._last_waited_for = 0

    def jobs(self) -> list[JobReport]:
        """The reports of the stored jobs, oldest first."""
        return self._json(JobList, "GET", "/jobs").jobs

    def job(self, job: JobRef = "latest") -> JobReport:
        """A job's report as it stands."""
        report: JobReport = msgspec.json.decode(
            self._connection.call("GET", _path(job)), type=JobReport
        )
        return report

    def wait_for_job(
        self, job: JobRef | None = None, *, state: str | None = None, timeout: float = WAIT_S
    ) -> JobReport:
        """Wait until a job has ended or, if `state` is given, is in that state.

        With no `job`, it is the next one: the first after those whose end this client waited for.
        """
        wanted = JobState(state) if state else None
        seen: JobReport | None = None

        def look() -> JobReport | None:
            nonlocal seen
            seen = self._find(seen or job)
            return seen if seen and (seen.state is wanted or seen.state.ended) else None

        report = self._connection.until(look, timeout)
        if report is None:
            what = f"job {seen.id} is still {_standing(seen)}" if seen else "no job has arrived"
            raise TimeoutError(f"after {timeout:g} s {what}.{self._latest_exchanges()}")
        if report.state.ended:
            self._last_waited_for = max(self._last_waited_for, report.id)
        if wanted not in (None, report.state):
            found = "".join(f"\n  {finding}" for finding in report.findings)
            raise AssertionError(f"job {report.id} is {_standing(report)}, not {wanted}{found}")
        return report

    def side(
        self, job: JobRef = "latest", sheet: int = 1, side: Face = "front", *, raw: bool = False
    ) -> "Image":
        """A side as read after turning the sheet on its binding edge. `raw` is as it was sent."""
        from PIL import PngImagePlugin

        path = f"{_path(job)}/sheets/{sheet}/{side}.png"
        png = self._connection.call("GET", path, view="raw" if raw else None)
        # Not Image.open, which takes a large sheet for a decompression bomb.
        return PngImagePlugin.PngImageFile(io.BytesIO(png))

    def sheets(self, job: JobRef = "latest") -> list[SheetImages]:
        """Every sheet of a job, as Pillow images that decode on first use."""
        report = self.job(job)

        def image(number: int, side: Face) -> "Image | None":
            try:
                return self.side(report, number, side)
            except ControlError as error:
                if error.status != 404:
                    raise
                return None

        numbers = range(1, len(report.sheets) + 1)
        return [SheetImages(n, image(n, "front"), image(n, "back")) for n in numbers]

    def document(self, job: JobRef = "latest", number: int = 1) -> bytes:
        """The bytes that the printer received, or that the scanner sent."""
        return self._connection.call("GET", f"{_path(job)}/documents/{number}")

    def stack_pdf(self, job: JobRef = "latest") -> bytes:
        """A print job's output stack as one PDF."""
        return self._connection.call("GET", f"{_path(job)}/stack.pdf")

    def findings(self) -> list[Finding]:
        """The findings that belong to no job, such as on a request that was refused."""
        return self._json(FindingList, "GET", "/findings").findings

    def print_file(
        self,
        file: str | os.PathLike[str] | bytes,
        *,
        sides: str | None = None,
        media: str | None = None,
        copies: int | None = None,
    ) -> int:
        """Send a document by IPP, as a correct client would. Returns the job's id."""
        from emulator.testing.print_job import print_job

        name = "document" if isinstance(file, bytes) else Path(file).name
        with _opened(file) as document:
            template = {"sides": sides, "media": media, "copies": copies}
            return print_job(self._connection, document, name, template)

    def print_test_page(self, *, sheets: int = 1, sides: str | None = None) -> int:
        """Have the printer print its own test page, with no client. Returns the job's id."""
        path = "/printer/test-page"
        return self._json(PrintReport, "POST", path, None, sheets=sheets, sides=sides).id

    def scan(
        self,
        *,
        source: str | None = None,
        dpi: int | None = None,
        pixels: str | None = None,
        duplex: bool | None = None,
    ) -> int:
        """Have the scanner scan its paper to one PDF, with no client. Returns the job's id."""
        asked = {"source": source, "dpi": dpi, "pixels": pixels, "duplex": duplex}
        return self._json(ScanReport, "POST", "/scanner/scan", None, **asked).id

    def change_printer(self, /, **changes: object) -> PrinterStatus:
        """Set `cover_open`, `jammed`, `paused`, `trays` or `supplies`, as `PATCH /printer` does."""
        return self._json(PrinterStatus, "PATCH", "/printer", _encode(changes))

    def load_feeder(self, *files: File, duplex: bool = False) -> int:
        """Add a sheet for each page, or each pair of pages in a file. Returns how many."""
        added = 0
        for file in files:
            with _opened(file) as body:
                added += self._json(Loaded, "POST", "/feeder", body, duplex=duplex).added
        return added

    def load_platen(self, file: File) -> None:
        """Lay a file's first page on the glass."""
        with _opened(file) as body:
            self._connection.call("PUT", "/platen", body)

    def empty_feeder(self) -> None:
        """Take all paper out of the feeder."""
        self._connection.call("DELETE", "/feeder")

    def empty_platen(self) -> None:
        """Take the original off the glass."""
        self._connection.call("DELETE", "/platen")

    def move_to_feeder(self, job: JobRef = "latest") -> int:
        """Put a print job's sheets into the feeder. Returns how many."""
        return self._json(Loaded, "POST", f"{_path(job)}/to-feeder").added

    def add_fault(self, name: str, /, **parameters: object) -> int:
        """Arm a fault. Returns its id."""
        return self._json(ListedFault, "POST", "/faults", _encode({**parameters, "name": name})).id

    def faults(self) -> list[ListedFault]:
        """The armed faults, with how often each has struck."""
        return self._json(FaultList, "GET", "/faults").faults

    def remove_fault(self, fault_id: int) -> None:
        """Remove a fault, if it is still armed."""
        try:
            self._connection.call("DELETE", f"/faults/{fault_id}")
        except ControlError as error:
            if error.status != 404:
                raise

    def clear_faults(self) -> None:
        """Remove every fault. That also clears a jam."""
        self._connection.call("DELETE", "/faults")

    @contextmanager
    def fault(self, name: str, /, **parameters: object) -> Iterator[int]:
        """A fault that is armed for the length of a `with` block."""
        fault_id = self.add_fault(name, **parameters)
        try:
            yield fault_id
        finally:
            self.remove_fault(fault_id)

    def journal(self, /, **filters: str | int | bool) -> list[Exchange]:
        """The exchanges, oldest first. Filters are those of `GET /journal`, such as `operation`."""
        return self._json(ExchangeList, "GET", "/journal", None, **filters).exchanges

    def wait_for_exchange(
        self, /, *, timeout: float = WAIT_S, **filters: str | int | bool
    ) -> Exchange:
        """The first exchange that matches the filters, once it has ended."""

        def look() -> Exchange | None:
            return next((e for e in self.journal(**filters) if e.duration_ms is not None), None)

        if (exchange := self._connection.until(look, timeout)) is None:
            raise TimeoutError(
                f"after {timeout:g} s no exchange matches {filters}.{self._latest_exchanges()}"
            )
        return exchange

    def unplug(self) -> None:
        """Pull the USB cable."""
        self._connection.call("POST", "/usb/unplug")

    def plug(self) -> None:
        """Put the USB cable back."""
        self._connection.call("POST", "/usb/plug")

    def _find(self, job: JobRef | None) -> JobReport | None:
        if job is None:
            later = self._json(JobList, "GET", "/jobs", None, after=self._last_waited_for, first=1)
            return later.jobs[0] if later.jobs else None
        try:
            return self.job(job)
        except ControlError as error:
            if error.status != 404:
                raise
            return None

    def _latest_exchanges(self) -> str:
        """What did arrive is the best hint at why the awaited thing did not."""
        lines = [
            f"\n  {exchange.method} {exchange.url} {exchange.operation} -> {exchange.status}"
            + "".join(f"\n    {finding}" for finding in exchange.findings)
            for exchange in self.journal(last=_SHOWN_EXCHANGES, bodies=False)
        ]
        return " The latest requests:" + "".join(lines) if lines else " No request has arrived."

    def _json(
        self,
        kind: type[T],
        method: str,
        path: str,
        body: bytes | BinaryIO | None = None,
        /,
        **query: Any,
    ) -> T:
        return msgspec.json.decode(self._connection.call(method, path, body, **query), type=kind)


def _path(job: JobRef) -> str:
    return f"/jobs/{job.id if isinstance(job, Report) else job}"


def _standing(report: Report) -> str:
    reasons = ", ".join([*report.state_reasons, *filter(None, [report.state_message])])
    return f"{report.state} ({reasons})" if reasons else report.state


def _encode(table: Mapping[str, object]) -> bytes:
    return msgspec.json.encode(table)


def _opened(file: File) -> BinaryIO:
    if isinstance(file, bytes):
        return io.BytesIO(file)
    if isinstance(file, str | os.PathLike):
        return Path(file).open("rb")
    saved = io.BytesIO()
    # TIFF holds every mode that Pillow has, but no transparent colour. Unless told, Pillow would
    # compress as the image's own file was, which may lose pixels or not suit its mode.
    keyed = "transparency" in file.info and file.mode in ("1", "L", "P", "RGB")
    dpi = {"dpi": file.info["dpi"]} if "dpi" in file.info else {}
    (file.convert("RGBA") if keyed else file).save(saved, "TIFF", compression="raw", **dpi)
    saved.seek(0)
    return saved
