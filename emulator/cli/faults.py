"""`inkless faults`: list the faults, or explain one."""

import textwrap

import click
import msgspec

from emulator.cli.common import echo
from emulator.faults.catalogue import FaultKind, catalogue, describe
from emulator.faults.registry import find_fault

_WIDTH = 96


@click.command()
@click.argument("name", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print the same as JSON.")
def command(name: str | None, as_json: bool) -> None:
    """List the faults that a device can be asked for, or explain the one named."""
    kinds = [describe(find_fault(name))] if name else catalogue()
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode({"faults": kinds})))
    elif name:
        _explain(kinds[0])
    else:
        _list(kinds)


def _list(kinds: list[FaultKind]) -> None:
    column = max(len(kind.name) for kind in kinds) + 4
    for group in dict.fromkeys(kind.group for kind in kinds):
        echo(group.capitalize())
        for kind in kinds:
            if kind.group == group:
                _wrap(kind.summary, f"  {kind.name:{column - 2}}")
        echo()
    echo("`inkless faults NAME` explains one; `inkless serve --fault NAME` arms it.")


def _explain(kind: FaultKind) -> None:
    _wrap(kind.summary, f"{kind.name}: ")
    if kind.details:
        echo()
        _wrap(kind.details, "")
    if kind.report:
        echo()
        echo(f"Modelled on a public report, not on the hardware: {kind.report}")
    column = max((len(parameter.name) for parameter in kind.parameters), default=0) + 4
    for heading, are_limits in (("Parameters", False), ("Limits", True)):
        chosen = [parameter for parameter in kind.parameters if parameter.is_limit == are_limits]
        if chosen:
            echo()
            echo(heading)
        for parameter in chosen:
            _wrap(parameter.explanation, f"  {parameter.name:{column - 2}}")
    echo()
    echo(f"To arm it: inkless serve --fault {kind.name}[,PARAMETER=VALUE...]")


def _wrap(text: str, lead: str) -> None:
    indent = " " * len(lead)
    for line in textwrap.wrap(text, _WIDTH, initial_indent=lead, subsequent_indent=indent) or [
        lead
    ]:
        echo(line)
