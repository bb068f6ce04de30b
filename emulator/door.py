"""What a protocol gives the daemon: its routes, and the DNS-SD services that lead to them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from aiohttp import web


@dataclass(frozen=True, kw_only=True)
class Advert:
    """One DNS-SD service, such as `_ipp._tcp` with the subtype `_print`. TXT keeps its order."""

    service_type: str
    txt: Mapping[str, str]
    subtypes: tuple[str, ...] = ()


class Door(Protocol):
    """A protocol's adapter. It is made from a `Station`, on the event loop."""

    def routes(self) -> Iterable[web.RouteDef]: ...

    def adverts(self, host: str, port: int) -> Iterable[Advert]:
        """`host` is the name in the SRV record, such as `inkless-1a2b3c.local`."""
        ...

    def reset(self) -> None:
        """Back to power-on: forget sessions and cancel timers. Also called before the exit."""
        ...
