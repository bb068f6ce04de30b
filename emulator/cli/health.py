"""`inkless health`: ask a daemon whether it is serving. It imports little, to be a quick probe."""

import http.client
import os
import time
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

    Without URL it asks where `inkless serve` would listen, by INKLESS_HOST and INKLESS_PORT.
    """
    host, port = _place(url or _own_url())
    deadline = time.monotonic() + wait
    while problem := _problem(host, port):
        if time.monotonic() >= deadline:
            echo(f"inkless: no healthy daemon on port {port} of {host}: {problem}", err=True)
            return 1
        time.sleep(_TRY_EVERY_S)
    echo("ok")
    return 0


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
            healthy = response.status == 200 and b'"ok"' in response.read(1000)
        finally:
            connection.close()
    except (OSError, http.client.HTTPException, UnicodeError) as error:
        return getattr(error, "strerror", None) or str(error)
    return None if healthy else f"/healthz answered {response.status}, and not as Inkless does"
