"""An IPP message as values: groups, attributes and their tags (RFC 8010 §3).

The model loses nothing that matters on the wire: order, repeats and the tag of each single value
stay, so another printer's answer can be decoded and sent again with its oddities.
"""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import Any, NamedTuple, Self

import msgspec

__all__ = [
    "Attribute",
    "Collection",
    "Group",
    "GroupTag",
    "Localized",
    "Message",
    "Range",
    "Resolution",
    "Tag",
    "Value",
]


class GroupTag(IntEnum):
    OPERATION = 0x01
    JOB = 0x02
    END = 0x03
    PRINTER = 0x04
    UNSUPPORTED = 0x05
    SUBSCRIPTION = 0x06
    EVENT_NOTIFICATION = 0x07
    RESOURCE = 0x08
    DOCUMENT = 0x09
    SYSTEM = 0x0A


class Tag(IntEnum):
    """The value tags. Those below 0x20 are out-of-band: they stand in place of a value."""

    UNSUPPORTED = 0x10
    DEFAULT = 0x11
    UNKNOWN = 0x12
    NO_VALUE = 0x13
    NOT_SETTABLE = 0x15
    DELETE_ATTRIBUTE = 0x16
    ADMIN_DEFINE = 0x17
    INTEGER = 0x21
    BOOLEAN = 0x22
    ENUM = 0x23
    OCTET_STRING = 0x30
    DATE_TIME = 0x31
    RESOLUTION = 0x32
    RANGE_OF_INTEGER = 0x33
    COLLECTION = 0x34
    TEXT_WITH_LANGUAGE = 0x35
    NAME_WITH_LANGUAGE = 0x36
    END_COLLECTION = 0x37
    TEXT = 0x41
    NAME = 0x42
    KEYWORD = 0x44
    URI = 0x45
    URI_SCHEME = 0x46
    CHARSET = 0x47
    NATURAL_LANGUAGE = 0x48
    MIME_MEDIA_TYPE = 0x49
    MEMBER_ATTR_NAME = 0x4A
    EXTENSION = 0x7F


class Range(NamedTuple):
    lower: int
    upper: int


class Resolution(NamedTuple):
    """`units` is 3 for dots per inch and 4 for dots per centimetre."""

    cross_feed: int
    feed: int
    units: int = 3


class Localized(NamedTuple):
    text: str
    language: str


class Value(msgspec.Struct, frozen=True):
    """`data` is None, int, bool, str, datetime, Range, Resolution, Localized or Collection.

    It is bytes for an octetString, for an unknown tag, and where the octets do not fit the tag.
    Octets of a string that are not UTF-8 become surrogates, as with `surrogateescape`.
    """

    tag: int
    data: Any = None


class Attribute(msgspec.Struct):
    name: str
    values: list[Value]

    @classmethod
    def of(cls, name: str, tag: int, *data: object) -> Self:
        """One tag for all values. An out-of-band tag needs no data."""
        return cls(name, [Value(tag, item) for item in data or [None]])

    @property
    def tag(self) -> int:
        return self.values[0].tag

    @property
    def first(self) -> Any:
        return self.values[0].data

    @property
    def data(self) -> list[Any]:
        return [value.data for value in self.values]


class Collection(msgspec.Struct):
    """Attributes in their order. Of two with one name, look-ups give the first, as CUPS does."""

    attributes: list[Attribute] = []

    @classmethod
    def of(cls, *attributes: Attribute) -> Self:
        return cls(list(attributes))

    def __iter__(self) -> Iterator[Attribute]:
        return iter(self.attributes)

    def get(self, name: str) -> Attribute | None:
        for attribute in self.attributes:
            if attribute.name == name:
                return attribute
        return None

    def first(self, name: str, default: Any = None) -> Any:
        attribute = self.get(name)
        return default if attribute is None else attribute.first

    def data(self, name: str) -> list[Any]:
        attribute = self.get(name)
        return [] if attribute is None else attribute.data


class Group(Collection, kw_only=True):
    tag: int

    @classmethod
    def tagged(cls, tag: int, attributes: Iterable[Attribute] = ()) -> Self:
        return cls(list(attributes), tag=tag)


class Message(msgspec.Struct):
    """`code` is the operation of a request, or the status of a response."""

    code: int
    request_id: int = 1
    groups: list[Group] = []
    version: tuple[int, int] = (2, 0)

    def group(self, tag: int) -> Group:
        """The first group with this tag, or an empty one."""
        for group in self.groups:
            if group.tag == tag:
                return group
        return Group(tag=tag)

    def all_groups(self, tag: int) -> list[Group]:
        return [group for group in self.groups if group.tag == tag]
