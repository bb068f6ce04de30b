"""`inkless profiles`: list the shipped profiles, or show one in full."""

import click

from emulator.cli.common import echo, set_option
from firmware_sim.profile import load_profile, shipped_profiles
from firmware_sim.profile.convert import to_table
from firmware_sim.profile.toml import to_toml


@click.command()
@click.argument("words", nargs=-1, metavar="[PROFILE]")
@set_option
def command(words: tuple[str, ...], settings: tuple[str, ...]) -> None:
    """List the shipped profiles, or show one as TOML with every key filled in."""
    # `profiles list` and `profiles show NAME` are what other tools have taught people to type.
    names = words[1:] if words[:1] in (("list",), ("show",)) else words
    if len(names) > 1 or (settings and not names):
        raise click.UsageError("name one profile, as in `inkless profiles office-mfp`")
    if names:
        text = to_toml(to_table(load_profile(names[0], settings)))
        # TOML is UTF-8, whatever the terminal's encoding.
        click.echo(text.encode(), nl=False)
        return
    shipped = shipped_profiles()
    width = max(map(len, shipped))
    for name in shipped:
        echo(f"{name:{width}}  {load_profile(name).description}")
    echo("", err=True)
    echo("Show one with `inkless profiles NAME`; run it with `inkless serve NAME`.", err=True)
