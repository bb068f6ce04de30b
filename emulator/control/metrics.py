"""Prometheus metrics, in its text format 0.0.4."""

import asyncio
import threading
from collections import Counter
from collections.abc import Iterator

from emulator.station import Station
from firmware_sim.events import Event
from firmware_sim.findings import Finding
from firmware_sim.job import JobState

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Labels = tuple[tuple[str, str], ...]

# Name: type, help.
METRICS = {
    "inkless_jobs_total": ("counter", "Jobs that have ended, by kind and state."),
    "inkless_sheets_total": ("counter", "Sheets of jobs that have ended, by kind."),
    "inkless_findings_total": ("counter", "Findings, by severity and code."),
    "inkless_fault_strikes_total": ("counter", "Strikes of faults, by name."),
    "inkless_exchanges_total": ("counter", "Requests from print and scan clients."),
    "inkless_jobs_stored": ("gauge", "Jobs in the state folder."),
    "inkless_jobs_unfinished": ("gauge", "Jobs that have not ended."),
    "inkless_tasks": ("gauge", "Asynchronous tasks in the whole daemon."),
    "inkless_memory_peak_bytes": ("gauge", "The most that was in use of each memory."),
    "inkless_memory_limit_bytes": ("gauge", "The size of each memory."),
    "inkless_tray_sheets": ("gauge", "Sheets in each tray."),
    "inkless_supply_level_ratio": ("gauge", "How full each supply is."),
}


class Metrics:
    """One device's counters. A reset does not set them back."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._counts: Counter[tuple[str, Labels]] = Counter()
        self._lock = threading.Lock()
        station.chassis.events.subscribe(self._count)

    def text(self) -> str:
        lines: dict[str, list[str]] = {name: [] for name in METRICS}
        for (name, labels), value in self._samples():
            pairs = (f'{k}="{_escape(v)}"' for k, v in (("device", self._station.key), *labels))
            lines[name].append(f"{name}{{{','.join(pairs)}}} {value}\n")
        return "".join(
            f"# HELP {name} {words}\n# TYPE {name} {kind}\n{''.join(lines[name])}"
            for name, (kind, words) in METRICS.items()
        )

    def _samples(self) -> Iterator[tuple[tuple[str, Labels], float]]:
        station = self._station
        with self._lock:
            counts = sorted(self._counts.items())
        yield from counts
        yield ("inkless_exchanges_total", ()), station.journal.total
        yield ("inkless_jobs_stored", ()), len(station.jobs)
        yield ("inkless_jobs_unfinished", ()), len(station.jobs.unfinished())
        yield ("inkless_tasks", ()), len(asyncio.all_tasks())
        for name, use in station.device.memories().items():
            yield ("inkless_memory_peak_bytes", (("memory", name),)), use.peak
            yield ("inkless_memory_limit_bytes", (("memory", name),)), use.limit
        if station.device.printer:
            status = station.device.printer.status()
            for tray in status.trays:
                yield ("inkless_tray_sheets", (("tray", tray.source),)), tray.sheets
            for supply in status.supplies:
                yield ("inkless_supply_level_ratio", (("supply", supply.name),)), supply.level / 100

    def _count(self, event: Event) -> None:
        data = event.data
        if isinstance(finding := data.get("finding"), Finding):
            self._add("inkless_findings_total", severity=finding.severity, code=finding.code)
        elif event.kind == "fault":
            self._add("inkless_fault_strikes_total", fault=data["fault"])
        elif event.kind == "job" and data["moved"] and JobState(str(data["state"])).ended:
            self._add("inkless_jobs_total", kind=data["kind"], state=data["state"])
            self._add("inkless_sheets_total", int(str(data["sheets"])), kind=data["kind"])

    def _add(self, name: str, amount: int = 1, /, **labels: object) -> None:
        with self._lock:
            self._counts[name, tuple((key, str(value)) for key, value in labels.items())] += amount


def _escape(value: str) -> str:
    return value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
