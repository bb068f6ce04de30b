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
    "The job's report could not be written. It is kept in memory, and tried again at each new job"
    " and when the daemon stops.",
    "Free some space in the state folder.",
)
NOT_MODELLED = Rule(
    "clone.not-modelled",
    Severity.NOTE,
    "Inkless: clones",
    "The original device offers something that its clone advertises, but does not enact.",
    "The client is not at fault; try this part on the real device.",
)
COMMAND_FAILED = Rule(
    "device.command-failed",
    Severity.WARNING,
    "Inkless: --on-job",
    "The command of `--on-job` could not be started or did not exit with 0. The job is aborted.",
    "The command's own output is in the daemon's.",
)
