"""TWAIN Local's words, and a command as it arrives."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from emulator.twain import jsontext, rules
from emulator.twain.jsontext import JsonObject, show
from firmware_sim.errors import suggest
from firmware_sim.findings import Finding

KIND = "twainlocalscanner"
MAX_COMMAND_BYTES = 256 * 1024
MAX_ECHOED_CHARS = 100

_GUID = re.compile(r"[{(]?(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32})[)}]?", re.I)


class Method(StrEnum):
    CREATE_SESSION = "createSession"
    GET_SESSION = "getSession"
    WAIT_FOR_EVENTS = "waitForEvents"
    SEND_TASK = "sendTask"
    START_CAPTURING = "startCapturing"
    READ_IMAGE_BLOCK_METADATA = "readImageBlockMetadata"
    READ_IMAGE_BLOCK = "readImageBlock"
    RELEASE_IMAGE_BLOCKS = "releaseImageBlocks"
    STOP_CAPTURING = "stopCapturing"
    CLOSE_SESSION = "closeSession"


class Code(StrEnum):
    """`results.code` of a command that failed."""

    INVALID_JSON = "invalidJson"
    INVALID_VALUE = "invalidValue"
    BUSY = "busy"
    INVALID_SESSION_ID = "invalidSessionId"
    INVALID_STATE = "invalidState"
    BAD_VALUE = "badValue"
    ABORTED = "aborted"
    CRITICAL = "critical"


class Event(StrEnum):
    IMAGE_BLOCKS = "imageBlocks"
    TIMEOUT = "timeout"
    SESSION_TIMED_OUT = "sessionTimedOut"
    CRITICAL = "critical"


class Failure(Exception):
    """A command's error. `details` are further members of `results`, such as `jsonKey`."""

    def __init__(self, code: str, finding: Finding | None = None, **details: object) -> None:
        super().__init__(code)
        self.finding = finding
        self.results: JsonObject = {"success": False, "code": code, **details}


def invalid_json(offset: int, problem: str) -> Failure:
    finding = rules.INVALID_JSON(f"at character {offset}: {problem}")
    return Failure(Code.INVALID_JSON, finding, characterOffset=offset)


@dataclass(frozen=True, slots=True)
class Command:
    """A JSON object, of which nothing else has been checked yet. `note` takes its findings."""

    members: JsonObject
    offsets: dict[tuple[str, ...], int]
    note: Callable[[Finding], None]

    @classmethod
    def parse(cls, body: bytes, note: Callable[[Finding], None]) -> "Command":
        try:
            document = jsontext.parse(body)
        except jsontext.InvalidJson as error:
            raise invalid_json(error.offset, str(error)) from None
        if not isinstance(document.value, dict):
            raise invalid_json(document.offsets[()], "a command is an object")
        if document.encoding != "utf-8":
            note(rules.NOT_UTF8(f"the command is in {document.encoding}"))
        return cls(document.value, document.offsets, note)

    @property
    def id(self) -> str:
        return self._echo("commandId")

    @property
    def name(self) -> str:
        return self._echo("method")

    @property
    def params(self) -> JsonObject:
        params = self.members.get("params")
        return params if isinstance(params, dict) else {}

    def check_envelope(self) -> None:
        if self.members.get("kind") != KIND:
            raise self._bad_envelope("kind", f'it must be "{KIND}"')
        if not _GUID.fullmatch(self.id):
            raise self._bad_envelope("commandId", "it must be a UUID")

    def method(self) -> Method:
        try:
            return Method(self.name)
        except ValueError:
            raise self._bad_envelope("method", suggest(self.name, map(str, Method))) from None

    def task(self) -> JsonObject:
        task = self.params.get("task")
        if not isinstance(task, dict):
            problem = f"params.task is {self._shown('task')}, not an object"
            raise invalid_json(self.offsets.get(("params", "task"), 0), problem)
        return task

    def number(self, key: str, minimum: int) -> int:
        value = self.params.get(key)
        number = jsontext.whole_number(value)
        if isinstance(value, str) and re.fullmatch(r"[0-9]{1,15}", value):
            self.note(rules.WRONG_TYPE(f"{key} of {self.name} is a string, not a number"))
            number = int(value)
        if number is None or number < minimum:
            raise self._bad_value(key, f"a whole number from {minimum}")
        return number

    def flag(self, key: str) -> bool:
        value = self.params.get(key, False)
        # The Working Group's own Android client sends these.
        if value in ("true", "false"):
            self.note(rules.WRONG_TYPE(f"{key} of {self.name} is a string, not true or false"))
            return bool(value == "true")
        if not isinstance(value, bool):
            raise self._bad_value(key, "true or false")
        return value

    def _echo(self, key: str) -> str:
        value = self.members.get(key)
        return value[:MAX_ECHOED_CHARS] if isinstance(value, str) else ""

    def _shown(self, key: str) -> str:
        return show(self.params[key]) if key in self.params else "missing"

    def _bad_envelope(self, key: str, remedy: str) -> Failure:
        value = show(self.members[key]) if key in self.members else "missing"
        finding = rules.BAD_ENVELOPE(f"{key} is {value}; {remedy}")
        return Failure(Code.INVALID_VALUE, finding, jsonKey=key)

    def _bad_value(self, key: str, expected: str) -> Failure:
        finding = rules.BAD_PARAMETER(f"{key} of {self.name} is {self._shown(key)}, not {expected}")
        return Failure(Code.BAD_VALUE, finding, jsonKey=f"params.{key}")
