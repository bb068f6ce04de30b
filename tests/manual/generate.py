"""Fills the parts of the manual that come from the code: `./dev docs`.

A page marks such a part with `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import importlib
import inspect
import itertools
import re
from pathlib import Path

import click
import msgspec
from msgspec import inspect as types

from emulator.cli import inkless
from emulator.control import ENDPOINTS
from emulator.faults.catalogue import catalogue
from emulator.testing import Client
from firmware_sim.findings import Rule
from firmware_sim.profile import Profile, load_profile, shipped_profiles
from firmware_sim.profile.convert import bare_type, description_of, keywords
from firmware_sim.profile.toml import to_toml
from tests.compatibility import surface
from tests.limits import table as limits

ROOT = Path(__file__).parents[2]
PART = re.compile(r"(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)", re.S)


def cell(text):
    pieces = " ".join(str(text).split()).replace("|", "\\|").split("`")
    pieces[::2] = (piece.replace("<", "&lt;") for piece in pieces[::2])
    return "`".join(pieces)


def table(heads, rows):
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in lines)


def all_rules():
    found = {}
    for package in ("emulator", "firmware_sim"):
        for path in sorted((ROOT / package).rglob("*.py")):
            if "Rule" in path.read_text() and path.stem != "__main__":
                name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
                for value in vars(importlib.import_module(name)).values():
                    if isinstance(value, Rule):
                        assert found.setdefault(value.code, value) == value, value.code
    return [found[code] for code in sorted(found)]


def findings():
    text = ""
    for area, rules in itertools.groupby(all_rules(), lambda rule: rule.code.split(".")[0]):
        rows = [(f"`{r.code}`", r.severity, r.summary, r.advice, r.spec) for r in rules]
        text += f"\n### {area}\n\n"
        text += table(["Code", "Severity", "Meaning", "What to do", "Clause"], rows)
    return text


def clauses(document):
    """In the order of the clauses. A rule's `spec` may name several documents."""
    rows = []
    for rule in all_rules():
        if found := re.search(rf"{re.escape(document)} (§.*?)(?:, [A-Z]|$)", rule.spec):
            rows.append((found[1], f"`{rule.code}`", rule.summary))
    rows.sort(key=lambda row: [part.rjust(3) for part in re.findall(r"\w+", row[0].split()[0])])
    return table(["Clause", "Code", "Meaning"], rows)


def default_of(field):
    if field.required:
        return "required"
    value = field.default_factory() if field.default is msgspec.NODEFAULT else field.default
    if value is None:
        return ""
    plain = msgspec.to_builtins(value, enc_hook=lambda scalar: scalar.as_toml())
    return f"`{' '.join(to_toml({'x': [plain]})[5:].split()).removesuffix(']').strip(' ,')}`"


def key_rows(struct, prefix=""):
    for field in struct.fields:
        bare = bare_type(field.type)
        item = bare_type(bare.item_type) if isinstance(bare, types.CollectionType) else bare
        key = prefix + field.encode_name
        if isinstance(bare, types.StructType):
            yield from key_rows(bare, f"{key}.")
            continue
        choices = ", ".join(f"`{word}`" for word in keywords(item))
        words = description_of(field.type) + (f" Values: {choices}." if choices else "")
        yield f"`{key}`", default_of(field), words
        if isinstance(item, types.StructType):
            yield from key_rows(item, f"{key}[].")


def profile_keys():
    text = ""
    for field in types.type_info(Profile).fields:
        if isinstance(section := bare_type(field.type), types.StructType):
            text += f"\n### [{field.name}]\n\n"
            text += table(["Key", "Default", "Meaning"], key_rows(section))
    return text


def profiles():
    rows = [(f"`{name}`", load_profile(name).description) for name in shipped_profiles()]
    return table(["Profile", "Device"], rows)


def commands(group=inkless, path="inkless"):
    text = ""
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            text += commands(command, f"{path} {name}")
            continue
        context = click.Context(command, info_name=f"{path} {name}", **command.context_settings)
        usage = " ".join([f"{path} {name}", *command.collect_usage_pieces(context)])
        words = inspect.cleandoc(command.help).replace("\b\n", "")
        text += f"\n## {path} {name}\n\n    {usage}\n\n{words}\n"
        records = filter(None, (option.get_help_record(context) for option in command.params))
        if rows := [(f"`{flags}`", words) for flags, words in records]:
            text += "\n" + table(["Flag", "Meaning"], rows)
    return text


def routes():
    rows = []
    for endpoint in ENDPOINTS:
        fields = msgspec.structs.fields(endpoint.query) if endpoint.query else ()
        query = ", ".join(f"`{field.name}`" for field in fields)
        summary = inspect.getdoc(endpoint.handler).partition("\n\n")[0]
        rows.append((f"`{endpoint.method} {endpoint.path}`", summary, query))
    return table(["Route", "What it does", "Query"], rows)


def faults():
    text = ""
    for group, kinds in itertools.groupby(catalogue(), lambda kind: kind.group):
        rows = []
        for kind in kinds:
            report = f" [Report]({kind.report})" if kind.report else ""
            own = (f"`{p.name}`: {p.explanation}" for p in kind.parameters if not p.is_limit)
            rows.append((f"`{kind.name}`", f"{kind.summary} {kind.details}{report}", " ".join(own)))
        text += f"\n### {group.capitalize()}\n\n" + table(["Name", "Effect", "Parameters"], rows)
    return text


def client():
    rows = []
    for name, member in vars(Client).items():
        if name.startswith("_"):
            continue
        if callable(member):
            given = list(inspect.signature(member).parameters.values())[1:]
            bare = [parameter.replace(annotation=parameter.empty) for parameter in given]
            name += str(inspect.Signature(bare))
        rows.append((f"`{name}`", inspect.getdoc(member)))
    return table(["Member", "Meaning"], rows)


def public_python():
    names = surface.python_names().items()
    rows = [(f"`{module}`", ", ".join(f"`{name}`" for name in own)) for module, own in names]
    return table(["Module", "Names"], rows)


PARTS = {
    "public-python": public_python,
    "clauses-pdf": lambda: clauses("ISO 32000-1"),
    "clauses-pdf-is": lambda: clauses("PDF/is 0.50"),
    "clauses-pdf-raster": lambda: clauses("PDF/raster 1.0"),
    "clauses-pdfa-1": lambda: clauses("ISO 19005-1"),
    "clauses-pdfa-2": lambda: clauses("ISO 19005-2"),
    "client": client,
    "faults": faults,
    "findings": findings,
    "limits": lambda: table(["Area", "What", "Limit", "Past it"], limits.rows()),
    "profile-keys": profile_keys,
    "profiles": profiles,
    "commands": commands,
    "routes": routes,
}


def pages():
    return [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def filled(page):
    return PART.sub(lambda m: m[1] + PARTS[m[2]]() + m[3], page.read_text())


if __name__ == "__main__":
    for page in pages():
        page.write_text(filled(page))
    surface.record(rule.code for rule in all_rules())
