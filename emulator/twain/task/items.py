"""A task as a tree of items: its structure, its vendors and the inheritance of exceptions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from emulator.twain import rules
from emulator.twain.jsontext import JsonObject, show
from firmware_sim.findings import Finding

STANDARD_VENDOR = "211a1e90-11e1-11e5-9493-1697f925ec7b"
MAX_ITEMS = 2000
MAX_NAME_CHARS = 255

_LEVELS = ("action", "stream", "source", "pixelFormat", "attribute", "value")
_STRUCTURAL_KEYS = {key for level in _LEVELS for key in (level, f"{level}s")}
_BELOW = dict(zip(("task", *_LEVELS), _LEVELS, strict=False))


class Recourse(StrEnum):
    """A task's `exception`: what to do when an item is not supported."""

    IGNORE = "ignore"
    NEXT_STREAM = "nextStream"
    NEXT_ACTION = "nextAction"
    FAIL = "fail"


class InvalidTask(Exception):
    def __init__(self, json_key: str, finding: Finding) -> None:
        super().__init__(json_key)
        self.json_key = json_key
        self.finding = finding


@dataclass(kw_only=True)
class Item:
    """`level` is also the key of the item's choice, as in `"source": "feeder"`.

    `exception` is the one written on the item or inherited; None leaves it to the defaults.
    A `foreign` item belongs to another vendor, and nothing below it has been read.
    """

    level: str
    path: str
    index: int
    members: JsonObject
    exception: Recourse | None = None
    has_own_exception: bool = False
    foreign: bool = False
    children: list["Item"] = field(default_factory=list)

    @property
    def json_key(self) -> str:
        return self.below(self.level)

    @property
    def name(self) -> str:
        name = self.members.get("name")
        return name if isinstance(name, str) and name else f"{self.level}{self.index}"

    def choice(self, default: str | None = None) -> object:
        return self.members.get(self.level, default)

    def below(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key


def read_task(task: JsonObject, note: Callable[[Finding], None]) -> Item:
    """Check the structure of the whole task, before any value is looked at."""
    root = Item(level="task", path="", index=0, members=task)
    _Reader(note).read(root)
    return root


class _Reader:
    def __init__(self, note: Callable[[Finding], None]) -> None:
        self._note = note
        self._items = 0

    def read(self, item: Item) -> None:
        self._items += 1
        if self._items > MAX_ITEMS:
            finding = rules.TOO_LARGE(f"the task has over {MAX_ITEMS} items")
            raise InvalidTask(item.path, finding)
        vendor = item.members.get("vendor", "")
        item.foreign = not isinstance(vendor, str) or vendor.lower() not in ("", STANDARD_VENDOR)
        self._check_text(item, "vendor")
        if item.foreign:
            return
        self._check_text(item, "name")
        self._read_exception(item)
        below = _BELOW.get(item.level)
        for key in item.members:
            if below and key == f"{below}s":
                self._read_children(item, key, below)
            elif key == "encryptionProfiles" and item.level == "action":
                if item.choice() == key:
                    self._read_children(item, key, "profile")
            elif key in _STRUCTURAL_KEYS and key != item.level:
                raise _invalid(item.below(key), f"{key} does not belong in this {item.level}")

    def _read_children(self, parent: Item, key: str, level: str) -> None:
        children = parent.members[key]
        if not isinstance(children, list):
            raise _invalid(parent.below(key), f"{show(children)} is not an array")
        for index, members in enumerate(children):
            path = parent.below(f"{key}[{index}]")
            if not isinstance(members, dict):
                raise _invalid(path, f"{show(members)} is not an object")
            child = Item(
                level=level, path=path, index=index, members=members, exception=parent.exception
            )
            self.read(child)
            parent.children.append(child)

    def _check_text(self, item: Item, key: str) -> None:
        text = item.members.get(key, "")
        if not isinstance(text, str):
            self._note(rules.WRONG_TYPE(f"{item.below(key)} is {show(text)}, not a string"))
        elif len(text) > MAX_NAME_CHARS:
            message = f"{item.below(key)} is over {MAX_NAME_CHARS} characters"
            raise InvalidTask(item.below(key), rules.TOO_LARGE(message))

    def _read_exception(self, item: Item) -> None:
        written = item.members.get("exception", "")
        if written in list(Recourse):
            item.exception, item.has_own_exception = Recourse(written), True
        elif written != "":
            self._note(rules.UNKNOWN_EXCEPTION(f"{item.below('exception')} is {show(written)}"))


def _invalid(json_key: str, problem: str) -> InvalidTask:
    return InvalidTask(json_key, rules.INVALID_TASK(f"{json_key}: {problem}"))
