"""A profile written out again: as TOML for people, and as a table that is safe to show."""

import re
from collections.abc import Iterator
from typing import Any

from firmware_sim.profile.convert import to_table
from firmware_sim.profile.model import Profile

_WIDTH = 100
_SECRETS = ("password", "key_password", "users")
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t"}


def masked_table(profile: Profile) -> dict[str, Any]:
    def mask(value: Any, secret: bool) -> Any:
        if isinstance(value, dict):
            return {k: mask(v, secret or k in _SECRETS) for k, v in value.items()}
        if isinstance(value, list | tuple):
            return [mask(item, secret) for item in value]
        return "***" if secret and value else value

    masked: dict[str, Any] = mask(to_table(profile), False)
    return masked


def to_toml(table: dict[str, Any]) -> str:
    """Keys whose value is None are left out, since TOML has no such value."""
    return "\n".join(_lines(table, "")).lstrip("\n") + "\n"


def _lines(table: dict[str, Any], path: str) -> Iterator[str]:
    tables = {key: value for key, value in table.items() if isinstance(value, dict)}
    for key, value in table.items():
        if value is None or key in tables:
            continue
        line = f"{_key(key)} = {_value(value)}"
        if len(line) > _WIDTH and isinstance(value, list | tuple):
            yield from (f"{_key(key)} = [", *(f"    {_value(item)}," for item in value), "]")
        elif _is_passage(value):
            yield f"{_key(key)} = '''\n{value}'''"
        else:
            yield line
    for key, value in tables.items():
        name = f"{path}.{_key(key)}" if path else _key(key)
        yield from ("", f"[{name}]")
        yield from _lines(value, name)


def _is_passage(value: Any) -> bool:
    """Whether it is whole lines that a literal string holds as they are."""
    if not isinstance(value, str) or not value.endswith("\n") or "'''" in value:
        return False
    return re.sub(r"[\n\t\xa0]", "", value).isprintable()


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        plain = (_ESCAPES.get(c, c if c.isprintable() else f"\\U{ord(c):08X}") for c in value)
        return f'"{"".join(plain)}"'
    if isinstance(value, dict):
        pairs = (f"{_key(k)} = {_value(v)}" for k, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return repr(value)
