"""One device: a chassis with a printer, a scanner or both."""

from firmware_sim.chassis import Chassis
from firmware_sim.findings import Finding
from firmware_sim.job import JobState
from firmware_sim.memory import MemoryUse
from firmware_sim.printer import Printer
from firmware_sim.scanner import Scanner


class Device:
    def __init__(self, chassis: Chassis) -> None:
        self.chassis = chassis
        self.printer = Printer(chassis) if chassis.profile.printer else None
        self.scanner = Scanner(chassis) if chassis.profile.scanner else None

    def memories(self) -> dict[str, MemoryUse]:
        """By their keys in the profile."""
        found: dict[str, MemoryUse] = {}
        if self.printer:
            printer = self.printer.status()
            found |= {"printer.buffer": printer.buffer, "printer.spool": printer.spool}
        if self.scanner:
            scanner = self.scanner.status()
            found |= {
                "scanner.buffer": scanner.buffer,
                "scanner.image_memory": scanner.image_memory,
            }
        return found

    def lose_power(self, finding: Finding) -> None:
        """Unfinished jobs abort. Paper, supplies and jams stay as they are."""
        if self.printer:
            # From the back, so that no waiting job starts as the one before it goes.
            for entry in reversed(self.printer.queue):
                entry.abort(finding)
        if self.scanner and (scan := self.scanner.latest):
            if not scan.job.ended:
                scan.job.note(finding)
            scan.cancel(finding.message, JobState.ABORTED)

    def reset(self) -> None:
        """Back to power-on: jobs in progress end, and faults, paper and trays start afresh."""
        self.chassis.faults.reset()
        if self.printer:
            self.printer.reset()
        if self.scanner:
            self.scanner.reset()
        self.chassis.events.publish("reset")
