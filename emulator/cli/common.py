"""What the commands share: `--set`, safe output, whole files and the progress bar.

A command just raises: `Refusal` exits 1; any other `InklessError`, and an `OSError`, exits 2.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TextIO

import click

from firmware_sim.errors import InklessError
from firmware_sim.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_S = 0.5

set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a key of the profile, such as printer.sheet_back=flipped. Repeatable.",
)


def echo(line: str = "", *, err: bool = False) -> None:
    """One line. Control characters in it, which may come from a file or a device, are escaped."""
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    click.echo(printable(line).encode(encoding, "backslashreplace").decode(encoding), err=err)


def own_stream(path: Path) -> TextIO | None:
    """Standard output or error, if `path` is `-` or a name for it such as /dev/stdout."""
    if str(path) == "-":
        return sys.stdout
    for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
        with suppress(OSError):
            # On Windows every device has the inode 0.
            if (found := path.stat()).st_ino and os.path.samestat(found, os.fstat(descriptor)):
                return stream
    return None


def is_stdout(path: Path) -> bool:
    return own_stream(path) is sys.stdout


@contextmanager
def output_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears only once it is whole. `-` is standard output."""
    if stream := own_stream(path):
        yield stream.buffer
        stream.buffer.flush()
        return
    # A pipe or a device cannot be replaced.
    direct = path.exists() and not path.is_file()
    target = path if direct else path.resolve()
    partial = target if direct else target.with_name(f".{target.name}.partial")
    try:
        file = partial.open("wb")
    except OSError as error:
        raise InklessError(f"cannot write {path}: {error.strerror}") from None
    try:
        with file:
            yield file
        if not direct:
            partial.replace(target)
    finally:
        if not direct:
            partial.unlink(missing_ok=True)


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes how much is done. Only long work on a terminal shows a bar."""
    due = time.monotonic() + _QUIET_S
    bar: Progress | None = None

    def show(done: float) -> None:
        nonlocal bar
        if bar is None:
            if time.monotonic() < due or not sys.stderr.isatty():
                return
            from rich import console, markup
            from rich import progress as bars

            bar = bars.Progress(console=console.Console(stderr=True), transient=True)
            stack.enter_context(bar).add_task(markup.escape(printable(label)), total=total)
        bar.update(bar.task_ids[0], completed=done)

    with ExitStack() as stack:
        yield show
