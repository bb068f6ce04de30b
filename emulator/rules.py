"""Findings of the daemon itself: about its power and its stored jobs, not about a client."""

from firmware_sim.findings import Rule, Severity

POWER_LOST = Rule(
    "device.power-lost",
    Severity.NOTE,
    "Inkless: faults",
    "The fault power-cycle struck while the job was unfinished.",
    "Send the job again once the device is back.",
)
INTERRUPTED = Rule(
    "store.interrupted",
    Severity.WARNING,
    "Inkless: state folder",
    "The daemon stopped while the job was unfinished, so it came back aborted.",
    "Send the job again.",
)
REPORT_DAMAGED = Rule(
    "store.report-damaged",
    Severity.WARNING,
    "Inkless: state folder",
    "The job's stored report cannot be read. Other jobs are not affected.",
    "Its documents are still in the job's folder; delete that folder to drop the job.",
)
NOT_STORED = Rule(
    "store.not-stored",
    Severity.WARNING,
    "Inkless: state folder",
    "The job's report could not be written, so it will not outlast the daemon.",
    "Free some space in the state folder.",
)
