"""The `inkless` command. Each subcommand is a module here, imported only when it is called."""

import gc
import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from emulator.cli.common import echo
from firmware_sim import __version__
from firmware_sim.errors import InklessError, suggest
from firmware_sim.findings import Refusal

__all__ = ["main"]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name for name in modules if name != "common" and not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        names = self.list_commands(ctx)
        if cmd_name not in names:
            raise click.UsageError(f"there is no command {cmd_name!r}; {suggest(cmd_name, names)}")
        with _no_collection():
            if cmd_name == "serve":
                _import_aiohttp_as_server()
            command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command


@contextmanager
def _no_collection() -> Iterator[None]:
    """What an import makes lasts as long as the process, so the collector need never look at it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _import_aiohttp_as_server() -> None:
    """On import it parses the system's root certificates, which is slow, for its own client.

    The daemon never uses that client, which is left with fewer roots to trust, or none.
    """
    name = "SSL_CERT_FILE"
    before = os.environ.get(name)
    os.environ[name] = os.devnull
    try:
        importlib.import_module("aiohttp")
    finally:
        if before is None:
            del os.environ[name]
        else:
            os.environ[name] = before


def _show_version(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        from firmware_sim.formats.uncompiled import SLOW_PATH, is_compiled

        echo(f"inkless {__version__} ({'compiled codecs' if is_compiled() else SLOW_PATH})")
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, and whether the codecs are compiled.",
)
def inkless() -> None:
    """A virtual printer and scanner. Start one with `inkless serve`."""


def main(arguments: list[str] | None = None) -> None:
    """Exits 0 when fine, 1 if the input has errors or the job failed, 2 on wrong usage."""
    # Pillow warns about a picture's size and metadata, which our own limits and messages cover.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    try:
        status = inkless.main(arguments, prog_name="inkless", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        status = 2
    except click.ClickException as error:
        status = _fail(" ".join(error.format_message().split()), error.exit_code)
    except click.Abort:
        status = 130
    except Refusal as error:
        status = _fail(str(error), 1)
    except InklessError as error:
        status = _fail(str(error), 2)
    except BrokenPipeError:
        # Else the interpreter complains once more when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        status = _fail(f"{place}{error.strerror or error}", 2)
    sys.exit(status if isinstance(status, int) else 0)


def _fail(message: str, status: int) -> int:
    echo(f"inkless: {message}", err=True)
    return status
