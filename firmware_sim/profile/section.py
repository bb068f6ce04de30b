"""What the tables of a profile are built from."""

import re
from collections.abc import Iterable
from typing import Self

import msgspec

from firmware_sim.errors import InklessError, suggest


class ProfileError(InklessError):
    """A profile that cannot be used. The message names the file and the key."""


class BadSetting(Exception):
    """Raised by `Section.check`, with the full dotted key. The loader adds the file."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A TOML table. Stored profiles lean on its defaults, so a released default never changes."""

    def check(self) -> None:
        """Raise `BadSetting` for an impossible combination."""


def require_known(key: str, values: Iterable[str], valid: Iterable[str]) -> None:
    known = set(valid)
    for value in values:
        if value not in known:
            raise BadSetting(key, f"{value!r} is unknown; {suggest(value, known)}")


class Scalar:
    """A value with a spelling of its own in TOML. `str` gives that spelling back."""

    @classmethod
    def parse(cls, value: object) -> Self:
        """Raise ValueError with a message that shows a right spelling."""
        raise NotImplementedError

    def as_toml(self) -> str | int:
        return str(self)


_BYTE_UNITS = {"GiB": 2**30, "MiB": 2**20, "KiB": 2**10, "GB": 10**9, "MB": 10**6, "kB": 10**3}


class ByteSize(Scalar, int):
    """A number of bytes, written `65536`, `"64 KiB"` or `"1.5 MB"`."""

    @classmethod
    def parse(cls, value: object) -> Self:
        units = {name.lower(): size for name, size in _BYTE_UNITS.items()} | {"b": 1, "": 1}
        match = re.fullmatch(r"\s*(\d{1,15}(?:\.\d+)?)\s*([a-z]*)\s*", str(value).lower())
        if not match or match[2] not in units or float(match[1]) * units[match[2]] < 1:
            raise ValueError(f'{value!r} is no size; write it like "256 KiB" or "1 GiB"')
        return cls(float(match[1]) * units[match[2]])

    def __str__(self) -> str:
        for name, size in _BYTE_UNITS.items():
            if self >= size and self % size == 0:
                return f"{self // size} {name}"
        return f"{int(self)} B"
