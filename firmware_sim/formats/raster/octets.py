"""What `lines.pxd` does with pointers, for when `lines` runs uncompiled."""

from typing import TypeAlias

Octets: TypeAlias = bytes | bytearray | memoryview
Writable: TypeAlias = bytearray | memoryview


def readable(data: Octets) -> Octets:
    return data


def writable(data: Writable) -> Writable:
    return data


def signed_octet(source: Octets, at: int) -> int:
    return (source[at] ^ 0x80) - 0x80


def copy(target: Writable, at: int, source: Octets, start: int, size: int) -> None:
    target[at : at + size] = source[start : start + size]


def place(
    target: Writable, at: int, source: Octets, start: int, size: int, readable_bytes: int
) -> None:
    copy(target, at, source, start, size)


def short_run(
    target: Writable, at: int, source: Octets, start: int, literal: int, count: int
) -> None:
    if literal:
        copy(target, at, source, start, count)
    else:
        fill(target, at, source[start], count)


def fill(target: Writable, at: int, value: int, size: int) -> None:
    target[at : at + size] = bytes([value]) * size


def spread(
    target: Writable,
    at: int,
    source: Octets,
    start: int,
    unit: int,
    count: int,
    readable_bytes: int,
) -> None:
    target[at : at + unit * count] = bytes(source[start : start + unit]) * count


def same(data: Octets, first: int, second: int, size: int) -> bool:
    return data[first : first + size] == data[second : second + size]


def reverse(target: Writable, at: int, source: Octets, start: int, size: int, unit: int) -> None:
    line = bytes(source[start : start + size])
    for octet in range(unit):
        target[at + octet : at + size : unit] = line[octet::unit][::-1]


def reverse_bits(
    target: Writable, at: int, source: Octets, start: int, size: int, padding: int
) -> None:
    """The `padding` bits at the line's end stay there, as zeros."""
    pixels = f"{int.from_bytes(source[start : start + size]) >> padding:0{8 * size - padding}b}"
    target[at : at + size] = (int(pixels[::-1], 2) << padding).to_bytes(size)
