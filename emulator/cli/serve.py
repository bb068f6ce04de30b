"""`inkless serve`: its flags. `_serving` runs what they describe."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from emulator.certificate import read_credentials
from emulator.cli._serving import serve
from emulator.cli.common import echo
from emulator.faults.registry import parse_fault
from emulator.fleet import MAX_DEVICES, Member, read_fleet
from emulator.on_job import parse_command
from emulator.options import DEFAULT_PORT, Options
from emulator.state import default_state_folder
from emulator.store import KEEP_BYTES, KEEP_JOBS
from firmware_sim.chassis import Speed
from firmware_sim.profile import Profile, load_profile
from firmware_sim.profile.load import profile_from_table
from firmware_sim.profile.section import ByteSize

F = TypeVar("F", bound=Callable[..., Any])

_FILE = click.Path(dir_okay=False, path_type=Path)
_PORT = click.IntRange(0, 65535)


class _Texts(click.types.StringParamType):
    """In a variable, `;` or a new line parts the values, since a value may hold spaces."""

    def split_envvar_value(self, rv: str) -> list[str]:
        return [part.strip() for part in re.split(r"[;\n]", rv) if part.strip()]


def _flag(name: str, *more: str, **details: Any) -> Callable[[F], F]:
    variable = "INKLESS_" + name.removeprefix("--").replace("-", "_").upper()
    return click.option(name, *more, envvar=variable, show_envvar=True, **details)


@click.command(context_settings={"show_default": True})
@click.argument(
    "profiles", nargs=-1, type=_Texts(), metavar="[PROFILE]...", envvar="INKLESS_PROFILE"
)
@_flag(
    "--host",
    "hosts",
    multiple=True,
    default=["127.0.0.1"],
    metavar="ADDRESS",
    help="Where to listen and advertise: 0.0.0.0 is all of IPv4, and :: adds IPv6. Repeatable.",
)
@_flag(
    "--port",
    type=_PORT,
    default=DEFAULT_PORT,
    metavar="PORT",
    help="The first device's port; further devices take the next ones. 0 picks free ones.",
)
@_flag(
    "--count",
    type=click.IntRange(1, MAX_DEVICES),
    default=1,
    metavar="N",
    help="How many devices to run of each profile.",
)
@_flag("--fleet", type=_FILE, metavar="FILE", help="A TOML file that lists devices to run.")
@_flag(
    "--identity",
    default="",
    metavar="NAME",
    help="Derive the devices' names and UUIDs from this, such as a pod's name.",
)
@_flag(
    "--state",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where jobs, identities and certificates are kept. Default: the user's state folder.",
)
@_flag(
    "--set",
    "settings",
    type=_Texts(),
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a key of the profiles, such as printer.sheet_back=flipped. Repeatable.",
)
@_flag(
    "--attributes",
    type=_FILE,
    multiple=True,
    metavar="FILE",
    help="Run a printer with these attributes, as `ippeveprinter -a` does. Repeatable.",
)
@_flag(
    "--on-job",
    metavar="COMMAND",
    help="Run this, with no shell, on the path of each printed document. A failure aborts the job.",
)
@_flag("--no-mdns", is_flag=True, help="Do not advertise.")
@_flag(
    "--speed",
    type=click.Choice([speed.value for speed in Speed], case_sensitive=False),
    default=Speed.INSTANT.value,
    help="`real` moves paper at the profile's rate.",
)
@_flag("--seed", type=int, default=0, metavar="N", help="The same seed replays pixels and faults.")
@_flag("--strict", is_flag=True, help="Abort print jobs that have a finding of severity error.")
@_flag(
    "--paper",
    type=_FILE,
    multiple=True,
    metavar="FILE",
    help="An image or PDF for the feeder; the first also lies on the platen. Repeatable.",
)
@_flag(
    "--fault",
    "faults",
    type=_Texts(),
    multiple=True,
    metavar="NAME",
    help="Arm a fault, such as paper-jam or paper-jam,at_sheet=2,times=1. Repeatable.",
)
@_flag("--token", metavar="TOKEN", help="Opens the control API to others. Default: a new one.")
@_flag("--certificate", type=_FILE, metavar="FILE", help="Your own TLS certificate, as PEM.")
@_flag("--key", type=_FILE, metavar="FILE", help="Its private key, if that is a separate file.")
@_flag(
    "--keep-jobs",
    type=click.IntRange(min=1),
    default=KEEP_JOBS,
    metavar="N",
    help="The most jobs that a device keeps. The oldest finished ones go first.",
)
@_flag(
    "--keep-bytes",
    type=ByteSize.parse,
    default=str(ByteSize(KEEP_BYTES)),
    metavar="SIZE",
    help="The most disk that a device's finished jobs keep. Each new job enforces it.",
)
@_flag("--usbip", type=_PORT, metavar="PORT", help="Export each device over USB/IP (usually 3240).")
@_flag("--usb-gadget", is_flag=True, help="Be a USB device on this machine's device controller.")
@_flag(
    "--ready-file",
    type=_FILE,
    metavar="FILE",
    help="Once ready, write every device's addresses and the token here, as JSON.",
)
def command(
    profiles: tuple[str, ...],
    settings: tuple[str, ...],
    attributes: tuple[Path, ...],
    count: int,
    fleet: Path | None,
    ready_file: Path | None,
    **flags: Any,
) -> None:
    """Run devices until interrupted. PROFILE is a shipped name or a TOML file (office-mfp).

    The variable for PROFILE is INKLESS_PROFILE. In it, and in those of --set and --fault, `;` parts
    several values.
    """
    names = profiles or (() if fleet or attributes else ("office-mfp",))
    if count > 1 and not names and not attributes:
        raise click.UsageError("--count is for each PROFILE; a fleet file has its own `count`")
    members = [Member(load_profile(name, settings), Path(name).stem) for name in names]
    members += [Member(_from_attributes(path, settings), path.stem) for path in attributes]
    members = [member for member in members for _ in range(count)]
    serve(_options(**flags), members + (read_fleet(fleet, settings) if fleet else []), ready_file)


def _from_attributes(path: Path, settings: tuple[str, ...]) -> Profile:
    from emulator.clone.build import make_clone
    from emulator.clone.dumps import read_file

    clone = make_clone([read_file(str(path))], keep_private=True)
    for line in (*clone.findings, *(f"not modelled: {what}" for what in clone.unmodelled)):
        echo(f"{path}: {line}", err=True)
    return profile_from_table(str(path), clone.table, settings)


def _options(
    state: Path | None,
    identity: str,
    no_mdns: bool,
    speed: str,
    faults: tuple[str, ...],
    token: str | None,
    certificate: Path | None,
    key: Path | None,
    usbip: int | None,
    on_job: str | None,
    **plain: Any,
) -> Options:
    # A token read from a file or a Secret often ends in a new line.
    token = (token or "").strip()
    if not re.fullmatch(r"[!-~]*", token):
        raise click.UsageError("--token must be ASCII with no spaces, to fit in an HTTP header")
    if not identity.strip().isprintable():
        raise click.UsageError("--identity cannot hold control characters")
    if key and not certificate:
        raise click.UsageError("--key needs --certificate")
    return Options(
        state=state or default_state_folder(),
        identity=identity.strip(),
        mdns=not no_mdns,
        speed=Speed(speed),
        faults=tuple(map(parse_fault, faults)),
        token=token,
        credentials=read_credentials(certificate, key) if certificate else None,
        usbip_port=usbip,
        on_job=() if on_job is None else parse_command(on_job),
        **plain,
    )
