"""The daemon's log: one readable line for each finding, fault and finished job."""

import logging

from aiohttp.http import HttpProcessingError

from emulator.station import Station
from firmware_sim.events import Event
from firmware_sim.findings import Finding, Severity
from firmware_sim.job import JobState
from firmware_sim.text import printable

log = logging.getLogger("inkless")
http_log = logging.getLogger("inkless.http")

_LEVELS = {
    Severity.ERROR: logging.WARNING,
    Severity.WARNING: logging.WARNING,
    Severity.NOTE: logging.INFO,
}


def log_events(station: Station) -> None:
    def write(event: Event) -> None:
        job = event.data.get("job")
        source = f"{station.key} job {job}" if job else station.key
        if isinstance(finding := event.data.get("finding"), Finding):
            log.log(_LEVELS[finding.severity], "%s: %s", source, finding)
        elif event.kind == "fault":
            log.info("%s: fault %s", source, event.data["fault"])
        elif event.kind == "job" and event.data["moved"]:
            state = JobState(str(event.data["state"]))
            if state.ended or state is JobState.PROCESSING_STOPPED:
                message = printable(str(event.data.get("message") or ""))
                log.info("%s: %s%s", source, state, f": {message}" if message else "")

    station.chassis.events.subscribe(write)


def _shorten(record: logging.LogRecord) -> bool:
    """A traceback means a bug of ours, so a client's broken HTTP or departure gets none."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, HttpProcessingError):
        record.msg = "refused a request that is not HTTP: %s"
        record.args = (printable(" ".join(error.message.split())[:200]),)
        record.exc_info = None
    return not isinstance(error, ConnectionError)


http_log.addFilter(_shorten)
