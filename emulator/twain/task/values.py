"""Reading an attribute's value: one of some words, or a number in a range."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from emulator.twain.jsontext import whole_number
from emulator.twain.task.draft import Unsupported

T = TypeVar("T")


@dataclass(slots=True)
class Value:
    """`previous` is the last number before it in the list, which `closest` refers to.

    Where a word stands for a number, reading it puts that number in `value`, for the reply.
    """

    value: object
    previous: float | None = None

    def word(self, meanings: Mapping[str, T]) -> T:
        if not isinstance(self.value, str) or self.value not in meanings:
            raise Unsupported(f"the supported values are {', '.join(meanings)}")
        return meanings[self.value]

    def switch(self) -> bool:
        return self.word({"on": True, "off": False})

    def number(self, least: int, most: int, **words: int) -> int:
        words = {"minimum": least, "maximum": most, **words}
        number = words.get(self.value) if isinstance(self.value, str) else whole_number(self.value)
        if number is None or not least <= number <= most:
            raise Unsupported(
                f"the supported values are whole numbers from {least} to {most}, {', '.join(words)}"
            )
        self.value = number
        return number
