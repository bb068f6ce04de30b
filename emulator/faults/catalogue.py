"""What each fault does and takes, read from its class, for the command, the API and the manual."""

import inspect
import json
from typing import Any, Literal

import msgspec
from msgspec import inspect as types

from emulator.faults import transport
from emulator.faults.registry import known_faults
from firmware_sim import faults
from firmware_sim.faults import LIMITS, Fault, Quirk
from firmware_sim.profile.convert import bare_type, description_of, keywords

Group = Literal["device", "transport", "protocol", "quirk"]
Kind = Literal["integer", "number", "boolean", "text"]

_GROUPS: tuple[Group, ...] = ("device", "transport", "protocol", "quirk")
_KINDS: dict[type, Kind] = {
    types.IntType: "integer",
    types.FloatType: "number",
    types.BoolType: "boolean",
}
_LIMITS = {
    "job": "Only the job with this id.",
    "at_sheet": "Only at this sheet of a job, counted from 1.",
    "operation": "Only this operation, such as Print-Job, NextDocument or createSession.",
    "protocol": "Only this protocol.",
    "times": "How often it strikes at most.",
    "probability": "The chance of each strike, from 0 to 1. The dice follow --seed.",
}


class Parameter(msgspec.Struct, kw_only=True):
    """A limit says when the fault strikes, and any other parameter how."""

    name: str
    type: Kind
    description: str
    default: Any
    choices: list[str]
    is_limit: bool

    @property
    def explanation(self) -> str:
        choices = f" One of: {', '.join(self.choices)}." if self.choices else ""
        default = "" if self.default is None else f" Default: {json.dumps(self.default)}."
        return (self.description + choices + default).strip()


class FaultKind(msgspec.Struct, kw_only=True):
    """`report` is the public bug report on which a quirk is modelled."""

    name: str
    group: Group
    summary: str
    details: str
    report: str | None
    parameters: list[Parameter]


def catalogue() -> list[FaultKind]:
    kinds = map(describe, known_faults().values())
    return sorted(kinds, key=lambda kind: (_GROUPS.index(kind.group), kind.name))


def describe(kind: type[Fault]) -> FaultKind:
    summary, _, details = (inspect.getdoc(kind) or "").partition("\n\n")
    info = types.type_info(kind)
    assert isinstance(info, types.StructType)
    fields = [f for f in info.fields if f.name not in LIMITS or f.name in kind.limits]
    return FaultKind(
        name=kind.keyword(),
        group=_group(kind),
        summary=" ".join(summary.split()),
        details=" ".join(details.split()),
        report=kind.report if issubclass(kind, Quirk) else None,
        parameters=sorted(map(_parameter, fields), key=lambda parameter: parameter.is_limit),
    )


def _group(kind: type[Fault]) -> Group:
    if issubclass(kind, Quirk):
        return "quirk"
    if kind.__module__ == faults.__name__ or kind is transport.PowerCycle:
        return "device"
    return "transport" if kind.__module__ == transport.__name__ else "protocol"


def _parameter(field: types.Field) -> Parameter:
    bare = bare_type(field.type)
    default = None if field.default is msgspec.NODEFAULT else field.default
    return Parameter(
        name=field.encode_name,
        type=_KINDS.get(type(bare), "text"),
        description=description_of(field.type) or _LIMITS.get(field.name, ""),
        default=msgspec.to_builtins(default, enc_hook=lambda value: value.as_toml()),
        choices=list(keywords(bare)),
        is_limit=field.name in LIMITS,
    )
