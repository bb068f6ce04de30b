"""`inkless health`: ask a daemon whether it is serving. It imports little, to be a quick probe."""

import http.client
import json
import os
import time
from pathlib import Path
from urllib.parse import urlsplit

import click

from emulator.cli.common import echo

_TRY_EVERY_S = 0.05
_ANSWER_S = 5


@click.command()
@click.argument("url", required=False)
@click.option(
    "--wait",
    type=click.FloatRange(min=0),
    default=0,
    metavar="SECONDS",
    help="Keep trying for this long.",
)
def command(url: str | None, wait: float) -> int:
    """Exit 0 if the daemon at URL answers, and 1 if not.

    Without URL it asks the first device in INKLESS_READY_FILE, or else where `inkless serve`
    would listen by INKLESS_HOST and INKLESS_PORT.
    """
    deadline = time.monotonic() + wait
    while True:
        host, port = _place(url or _told_url() or _own_url())
        if not (problem := _problem(host, port)):
            break
        if time.monotonic() >= deadline:
            echo(f"inkless: no healthy daemon on port {port} of {host}: {problem}", err=True)
            return 1
        time.sleep(_TRY_EVERY_S)
    echo("ok")
    return 0


def _told_url() -> str | None:
    """The ready file knows of `--port` and of removed devices, which the variables do not."""
    path = Path(os.environ.get("INKLESS_READY_FILE", ""))
    try:
        return str(json.loads(path.read_bytes())["devices"][0]["url"]) if path.is_file() else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _own_url() -> str:
    host = (os.environ.get("INKLESS_HOST", "").split() or ["0.0.0.0"])[0].strip("[]")
    host = "127.0.0.1" if host in ("0.0.0.0", "::") else host
    return f"{f'[{host}]' if ':' in host else host}:{os.environ.get('INKLESS_PORT') or 8631}"


def _place(url: str) -> tuple[str, int]:
    """Any of a device's addresses will do, since plain HTTP and TLS share its port."""
    try:
        parts = urlsplit(url if "://" in url else f"//{url}")
        if parts.hostname:
            return parts.hostname, parts.port or 8631
    except ValueError:
        pass
    raise click.UsageError(f"{url!r} is no address such as http://localhost:8631")


def _problem(host: str, port: int) -> str | None:
    try:
        connection = http.client.HTTPConnection(host, port, timeout=_ANSWER_S)
        try:
            connection.request("GET", "/healthz")
            response = connection.getresponse()
            body = response.read(1000)
        finally:
            connection.close()
    except (OSError, http.client.HTTPException, UnicodeError) as error:
        return getattr(error, "strerror", None) or str(error)
    if response.status == 200 and b'"ok"' in body:
        return None
    if b'"starting"' in body:
        return "it is still starting its devices"
    return f"/healthz answered {response.status}, and not as Inkless does"
