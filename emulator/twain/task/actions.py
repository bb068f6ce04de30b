"""A whole task: its actions in turn, and within `configure` the first stream that works."""

from dataclasses import dataclass, field

from emulator.twain.jsontext import JsonObject, show
from emulator.twain.task import encryption
from emulator.twain.task.draft import Unsupported
from emulator.twain.task.items import InvalidTask, Item, Recourse, read_task
from emulator.twain.task.stream import StreamAttempt
from emulator.twain.task.verdicts import Outcome, Raised, Verdicts
from firmware_sim.findings import Finding
from firmware_sim.profile.scanner import EncryptionProfile
from firmware_sim.profile.twain import TwainProfile
from firmware_sim.scanner import Scanner
from firmware_sim.scanner.report import Decision
from firmware_sim.scanner.settings import ScanSettings

DEFAULT_TASK: JsonObject = {"actions": [{"action": "configure"}]}

_ACTIONS = ("configure", "encryptionProfiles", "encryptionReport")


@dataclass(kw_only=True, slots=True)
class Evaluation:
    """`scan` is None unless a `configure` succeeded. `failure` tells of a failed last action."""

    task: JsonObject
    actions: list[JsonObject] = field(default_factory=list)
    scan: ScanSettings | None = None
    encryption: EncryptionProfile | None = None
    sets_encryption: bool = False
    failure: str = ""
    decisions: list[Decision] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def reply(self) -> JsonObject:
        return {"actions": self.actions or [{"action": "", "results": {"success": True}}]}


def evaluate(task: JsonObject, scanner: Scanner, profile: TwainProfile) -> Evaluation:
    """Changes nothing in the scanner."""
    return _Evaluator(task, scanner, profile).run()


class _Evaluator:
    def __init__(self, task: JsonObject, scanner: Scanner, profile: TwainProfile) -> None:
        self._scanner = scanner
        self._profile = profile
        self._result = Evaluation(task=task)
        self._verdicts = Verdicts(Recourse.IGNORE, self._result.decisions, self._result.findings)

    def run(self) -> Evaluation:
        try:
            root = read_task(self._result.task, self._result.findings.append)
        except InvalidTask as invalid:
            self._result.findings.append(invalid.finding)
            reason = invalid.finding.message
            self._result.decisions.append(
                Decision(path=invalid.json_key, outcome=Outcome.FAILED.value, reason=reason)
            )
            self._fail("", "invalidTask", invalid.json_key)
            return self._result
        actions = list(self._verdicts.standard_children(root))
        for place, action in enumerate(actions, 1):
            last = place == len(actions)
            self._verdicts.default = Recourse.IGNORE if last else Recourse.NEXT_ACTION
            try:
                self._action(action)
            except Raised as raised:
                self._verdicts.record(action, Outcome.FAILED, str(raised))
                self._fail(action.choice("configure"), "invalidValue", raised.item.json_key)
                if raised.recourse is Recourse.FAIL:
                    for later in actions[place:]:
                        self._verdicts.record(later, Outcome.SKIPPED, "the task has stopped")
                    break
        return self._result

    def _fail(self, name: object, code: str, json_key: str) -> None:
        results = {"success": False, "code": code, "jsonKey": json_key}
        self._result.actions.append(
            {"action": name if isinstance(name, str) else "", "results": results}
        )
        self._result.failure = f"{code} at {json_key}"

    def _action(self, action: Item) -> None:
        name = action.choice("configure")
        members: JsonObject = {}
        if name == "configure":
            try:
                members = self._configure(action)
            except Unsupported as why:
                self._verdicts.record(action, Outcome.UNSUPPORTED, str(why))
                raise Raised(action, Recourse.FAIL) from None
        elif name == "encryptionProfiles":
            chosen = encryption.choose_profile(action, self._scanner, self._verdicts)
            self._result.encryption, self._result.sets_encryption = chosen, True
            members = {name: [encryption.describe(chosen)] if chosen else []}
        elif name == "encryptionReport":
            members = {name: encryption.report(self._scanner)}
        else:
            reason = f"action {show(name)}: the supported values are {', '.join(_ACTIONS)}"
            self._verdicts.unsupported(action, reason)
            return
        self._verdicts.record(action, Outcome.USED, str(name))
        self._result.actions.append({"action": name, "results": {"success": True}, **members})
        self._result.failure = ""

    def _configure(self, action: Item) -> JsonObject:
        streams = list(self._verdicts.standard_children(action))
        for place, stream in enumerate(streams, 1):
            last = place == len(streams)
            verdicts = Verdicts(Recourse.IGNORE if last else Recourse.NEXT_STREAM)
            try:
                reply = self._attempt(stream, verdicts)
            except Raised as raised:
                self._verdicts.take(verdicts, abandoned=True)
                self._verdicts.record(stream, Outcome.ABANDONED, str(raised))
                if last or raised.recourse is not Recourse.NEXT_STREAM:
                    raise
                continue
            self._verdicts.record(stream, Outcome.USED, "it is the first stream that works")
            self._verdicts.take(verdicts)
            for later in streams[place:]:
                self._verdicts.record(later, Outcome.NOT_NEEDED, "an earlier stream works")
            return {"streams": [reply]}
        self._attempt(Item(level="stream", path="", index=0, members={}), self._verdicts)
        return {}

    def _attempt(self, stream: Item, verdicts: Verdicts) -> JsonObject:
        attempt = StreamAttempt(
            self._scanner, self._profile, verdicts, self._result.findings.append
        )
        reply = attempt.run(stream)
        self._result.scan = attempt.scan
        return reply
