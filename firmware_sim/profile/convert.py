"""From tables that people typed to typed structs, with errors that name the key and a remedy."""

import functools
import re
import tomllib
from collections.abc import Iterable
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from firmware_sim.errors import suggest
from firmware_sim.profile.section import BadSetting, Scalar

S = TypeVar("S", bound=msgspec.Struct)


def convert(table: dict[str, Any], struct: type[S]) -> S:
    try:
        return msgspec.convert(table, struct, dec_hook=_parse_scalar)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).partition(" - at `$.")
        problem = re.sub(r" \| null|null \| ", "", problem).replace("`", "")
        problem = problem.replace("Expected object", "Expected table").replace(
            "Expected", "expected"
        )
        raise BadSetting(key.rstrip("`") or "(top level)", problem) from None


def to_table(struct: msgspec.Struct) -> dict[str, Any]:
    """The inverse of `convert`."""
    table: dict[str, Any] = msgspec.to_builtins(struct, enc_hook=lambda value: value.as_toml())
    return table


def tidy(table: dict[str, Any], struct: type[S], *, from_text: bool = False) -> dict[str, Any]:
    """Refuse unknown keys and keywords, and spell the known ones our way, whatever their case.

    With `from_text`, strings are what someone typed after `=`, and are read as their key's type.
    """
    tidied: dict[str, Any] = _tidy(table, _type_info(struct), "", from_text)
    return tidied


@functools.cache
def _type_info(struct: type) -> inspect.Type:
    return inspect.type_info(struct)


def _parse_scalar(kind: type, value: object) -> object:
    if issubclass(kind, Scalar):
        return kind.parse(value)
    raise NotImplementedError


def description_of(info: inspect.Type) -> str:
    """What a field's `Meta` says of it."""
    while not isinstance(info, inspect.Metadata):
        if not isinstance(info, inspect.UnionType):
            return ""
        info = info.types[0]
    return str((info.extra_json_schema or {}).get("description", ""))


def bare_type(info: inspect.Type) -> inspect.Type:
    """A field's type without its description and without None."""
    if isinstance(info, inspect.Metadata):
        return bare_type(info.type)
    if isinstance(info, inspect.UnionType):
        others = [member for member in info.types if not isinstance(member, inspect.NoneType)]
        if len(others) == 1:
            return bare_type(others[0])
    return info


def keywords(info: inspect.Type) -> list[str]:
    """The members of a closed set of strings; empty for any other type."""
    if isinstance(info, inspect.EnumType):
        return [member.value for member in info.cls if isinstance(member.value, str)]
    if isinstance(info, inspect.LiteralType):
        return [value for value in info.values if isinstance(value, str)]
    return []


def _tidy(value: Any, info: inspect.Type, key: str, from_text: bool) -> Any:
    info = bare_type(info)
    if from_text and isinstance(value, str):
        return _tidy(_read_text(value, info), info, key, from_text=False)
    if isinstance(info, inspect.StructType) and isinstance(value, dict):
        fields = {field.encode_name: field.type for field in info.fields}
        tidied = {}
        for written, item in value.items():
            name = _match(written, fields, f"{key}.{written}".lstrip("."), "unknown key")
            child = f"{key}.{name}".lstrip(".")
            if name in tidied:
                raise BadSetting(child, f"given twice, once as {written!r}")
            tidied[name] = _tidy(item, fields[name], child, from_text)
        return tidied
    if isinstance(info, inspect.CollectionType) and isinstance(value, list | tuple):
        return [_tidy(item, info.item_type, f"{key}[{i}]", False) for i, item in enumerate(value)]
    if from_text and isinstance(value, dict) and _holds_anything(info):
        return {name: _tidy(item, inspect.AnyType(), key, True) for name, item in value.items()}
    if isinstance(value, str) and (valid := keywords(info)):
        return _match(value, valid, key, f"{value!r} is unknown")
    return value


def _holds_anything(info: inspect.Type) -> bool:
    return isinstance(info, inspect.DictType) and isinstance(info.value_type, inspect.AnyType)


def _match(written: str, valid: Iterable[str], key: str, problem: str) -> str:
    def fold(name: str) -> str:
        return name.strip().lower().replace("-", "_")

    for name in valid:
        if fold(name) == fold(written):
            return name
    raise BadSetting(key, f"{problem}; {suggest(written, valid)}")


def _read_text(text: str, info: inspect.Type) -> Any:
    """TOML where it parses; a shell eats quotes, so bare words and `300,600` work as well."""
    if isinstance(info, inspect.BoolType | inspect.StructType) and text.lower() in (
        "true",
        "false",
    ):
        return text.lower() == "true"
    try:
        parsed = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):  # An integer of 5,000 digits is no TOMLDecodeError.
        parsed = text
    if isinstance(info, inspect.CollectionType):
        if isinstance(parsed, list):
            return parsed
        if isinstance(parsed, dict):
            return [parsed]
        items = text.removeprefix("[").removesuffix("]").split(",")
        return [_read_text(i.strip(), bare_type(info.item_type)) for i in items if i.strip()]
    wants_text = isinstance(info, inspect.StrType) or keywords(info)
    return text if wants_text and not isinstance(parsed, str) else parsed
