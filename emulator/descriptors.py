"""File descriptors: a fleet needs one for each port, and one for each client and open job."""

import contextlib
import sys

from firmware_sim.errors import InklessError

# For the daemon's own files and sockets, and for a few clients with their jobs.
SPARE = 64
# macOS refuses more than OPEN_MAX, even where the hard limit is infinite.
_WANTED = (2**16, 10_240)


class TooFewDescriptors(InklessError):
    """The process may not open enough files."""


def raise_limit() -> None:
    """The usual soft limit of 1,024 is there for `select`, which we do not use."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        for wanted in _WANTED:
            allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            if soft == resource.RLIM_INFINITY or soft >= allowed:
                return
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
                return


def require_room(devices: int, sockets_each: int) -> None:
    needed = devices * sockets_each + SPARE
    if sys.platform == "win32":
        limit, remedy = 512, "on Windows, run several daemons"  # FD_SETSIZE
    else:
        import resource

        limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        if limit == resource.RLIM_INFINITY:
            return
        remedy = "raise it with `ulimit -n`, Docker's `--ulimit nofile=` or systemd's LimitNOFILE="
    if needed > limit:
        raise TooFewDescriptors(
            f"too few file descriptors for {devices} device{'s' * (devices > 1)}:"
            f" at least {needed} are needed, and the limit is {limit}; {remedy}"
        )
