"""The public surface as lines of text, one for each promise."""

import dataclasses
import enum
import importlib
import inspect
from pathlib import Path

import click
import msgspec
from msgspec import inspect as types

from emulator.cli import inkless
from emulator.control import ENDPOINTS
from emulator.control.openapi import openapi
from emulator.faults.catalogue import catalogue
from firmware_sim.profile import Profile, shipped_profiles
from firmware_sim.profile.convert import bare_type, keywords

RECORD = Path(__file__).with_name("surface.txt")

# None stands for all of the module's `__all__`.
PYTHON = {
    "emulator.testing": None,
    "firmware_sim.errors": ["InklessError"],
    "firmware_sim.findings": ["Finding", "Severity"],
    "firmware_sim.formats.pdf.check": ["check_pdf"],
    "firmware_sim.formats.pdf.reader": None,
    "firmware_sim.formats.pdf.write": [
        "DocumentOptions",
        "Flavour",
        "PageSpec",
        "Signature",
        "Signer",
        "Writer",
        "open_writer",
    ],
    "firmware_sim.formats.pixels": ["Compression", "PixelFormat"],
    "firmware_sim.profile": ["Profile", "load_profile", "shipped_profiles"],
    "firmware_sim.testpage": ["Inspection", "assert_test_pages", "inspect"],
}
# Users get these and never make them.
MADE_BY_US = {"Page", "SheetImages", "Strip", "Writer"}


def python_names():
    return {
        module: names or importlib.import_module(module).__all__ for module, names in PYTHON.items()
    }


def _parameters(name, function):
    """A parameter keeps its place and name, and one that was optional stays so."""
    yield f"python {name}"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self":
            by_place = parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
            optional = " optional" * (parameter.default is not parameter.empty)
            yield f"python {name}({parameter.name}){f' at {place}' * by_place}{optional}"


def _python():
    for module, names in python_names().items():
        for name in names:
            thing, path = getattr(importlib.import_module(module), name), f"{module}.{name}"
            yield f"python {path}"
            if inspect.isfunction(thing):
                yield from _parameters(path, thing)
            elif inspect.isclass(thing) and thing is not Profile:
                yield from _members(path, thing)


def _members(path, kind):
    constructor = None if kind.__name__ in MADE_BY_US else "__init__"
    if issubclass(kind, enum.Enum):
        yield from (f"python {path}.{member.name}" for member in kind)
    elif dataclasses.is_dataclass(kind):
        yield from (f"python {path}.{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_")
    for name, member in vars(kind).items():
        if inspect.isfunction(member) and (name == constructor or not name.startswith("_")):
            yield from _parameters(f"{path}.{name}", member)
        elif not name.startswith("_"):
            yield f"python {path}.{name}"


def _commands(group=inkless, path="inkless"):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield f"command {path} {name}"
        if isinstance(command, click.Group):
            yield from _commands(command, f"{path} {name}")
        for parameter in command.params:
            if isinstance(parameter, click.Option):
                yield from (f"command {path} {name} {flag}" for flag in parameter.opts)
            if parameter.envvar:
                yield f"variable {parameter.envvar}"


def _fields(kind, prefix, within=()):
    """Every key and keyword below a type, by its path, so that our classes may be renamed."""
    kind = bare_type(kind)
    yield from (f"{prefix}={word}" for word in keywords(kind))
    if isinstance(kind, types.UnionType):
        for member in kind.types:
            yield from _fields(member, prefix, within)
    elif isinstance(kind, types.CollectionType):
        yield from _fields(kind.item_type, prefix, within)
    elif isinstance(kind, types.StructType) and kind.cls not in within:
        for field in kind.fields:
            yield f"{prefix}.{field.encode_name}"
            yield from _fields(field.type, f"{prefix}.{field.encode_name}", (*within, kind.cls))


def _routes():
    for endpoint in ENDPOINTS:
        route = f"route {endpoint.method} {endpoint.route}"
        yield route
        if endpoint.query:
            yield from (f"{route} ?{f.name}" for f in msgspec.structs.fields(endpoint.query))
    for name, schema in openapi(ENDPOINTS)["components"]["schemas"].items():
        yield from (f"json {name}.{field}" for field in schema.get("properties", ()))


def _faults():
    for kind in catalogue():
        yield f"fault {kind.name}"
        yield from (f"fault {kind.name} {p.name}" for p in kind.parameters if not p.is_limit)


def current(finding_codes):
    return {
        *_python(),
        *_commands(),
        *_routes(),
        *_faults(),
        *_fields(types.type_info(Profile), "key profile"),
        *(f"profile {name}" for name in shipped_profiles()),
        *(f"finding {code}" for code in finding_codes),
    }


def recorded():
    return set(RECORD.read_text().splitlines())


def record(finding_codes):
    """It only ever adds."""
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | current(finding_codes))))
