"""What the tasks of a session have left in force for its next capture."""

from dataclasses import replace

from emulator.twain.task.actions import DEFAULT_TASK, Evaluation, evaluate
from firmware_sim.profile.scanner import EncryptionProfile
from firmware_sim.profile.twain import TwainProfile
from firmware_sim.scanner import Scanner
from firmware_sim.scanner.report import Decision
from firmware_sim.scanner.settings import ScanSettings


class Setup:
    """An action that fails changes nothing. `failure` tells of one that ended the latest task."""

    def __init__(self, scanner: Scanner, profile: TwainProfile) -> None:
        self._scanner = scanner
        self._profile = profile
        self._configured: Evaluation | None = None
        self._encryption: EncryptionProfile | None = None
        self._latest: Evaluation | None = None

    @property
    def failure(self) -> str:
        return self._latest.failure if self._latest else ""

    def adopt(self, evaluation: Evaluation) -> None:
        self._latest = evaluation
        if evaluation.scan:
            self._configured = evaluation
        if evaluation.scan or evaluation.sets_encryption:
            self._encryption = evaluation.encryption

    def for_capture(self) -> tuple[ScanSettings | None, list[Decision]]:
        """None if the scanner cannot do even its defaults."""
        used = self._configured or evaluate(DEFAULT_TASK, self._scanner, self._profile)
        if used.scan and used.scan.source is not self._scanner.default_source():
            # The source `any` follows paper loaded after the task, if the reply still holds.
            again = evaluate(used.task, self._scanner, self._profile)
            used = again if again.reply == used.reply else used
        decisions = list(used.decisions) if self._configured else []
        if self._latest and self._latest is not self._configured:
            decisions += self._latest.decisions
        password = self._encryption.password if self._encryption else None
        return used.scan and replace(used.scan, password=password), decisions
