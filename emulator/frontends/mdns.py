"""DNS-SD over multicast DNS (RFC 6762, RFC 6763), with no need of root, D-Bus or Avahi."""

import asyncio
import ipaddress
import logging
import socket
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import ifaddr
from zeroconf import IPVersion, NonUniqueNameException, ServiceInfo, ServiceNameAlreadyRegistered
from zeroconf.asyncio import AsyncZeroconf

from emulator.door import Advert
from firmware_sim.errors import InklessError

log = logging.getLogger("inkless")

_MAX_LABEL_OCTETS = 63
_MAX_TXT_OCTETS = 255
_MAX_RENAMES = 50
_IP_MULTICAST_ALL = 49  # Linux; the socket module has no name for it.


@dataclass
class Registration:
    """One device's records. `name` is its instance name, after any renaming."""

    name: str
    services: list[ServiceInfo] = field(default_factory=list)


def reachable_addresses(listening: Iterable[str]) -> list[str]:
    """What to advertise: the addresses on which we listen, with wildcards spelled out."""
    found: list[str] = []
    for address in listening:
        if not ipaddress.ip_address(address).is_unspecified:
            found.append(address)
            continue
        own = [
            ip.ip if isinstance(ip.ip, str) else ip.ip[0]
            for adapter in ifaddr.get_adapters()
            for ip in adapter.ips
            if ip.is_IPv4 or address == "::"
        ]
        # Other machines would take a loopback or another link's address for their own.
        public = [a for a in own if not _is_loopback(a) and not a.lower().startswith("fe80:")]
        found += public or ["127.0.0.1"]
    return list(dict.fromkeys(found))


def encode_txt(txt: Mapping[str, str]) -> bytes:
    """RFC 6763 §6.1: strings of at most 255 octets, in the given order."""
    entries = (_clip(f"{key}={value}", _MAX_TXT_OCTETS).encode() for key, value in txt.items())
    return b"".join(bytes([len(entry)]) + entry for entry in entries)


def instance_name(name: str, attempt: int = 1) -> str:
    """RFC 6763 Appendix D numbers a name that is taken. zeroconf would split a label at a dot."""
    suffix = f" ({attempt})" if attempt > 1 else ""
    return _clip(name.replace(".", "_"), _MAX_LABEL_OCTETS - len(suffix)) + suffix


class Responder:
    """Answers for every device of a daemon, on the links of the addresses that it advertises."""

    def __init__(self, listening: Iterable[str]) -> None:
        self._addresses = reachable_addresses(listening)
        links = dict.fromkeys("127.0.0.1" if _is_loopback(a) else a for a in self._addresses)
        self._loopback_only = list(links) == ["127.0.0.1"]
        families = {":" in address for address in links}
        version = IPVersion.V6Only if families == {True} else IPVersion.V4Only
        try:
            self._zeroconf = AsyncZeroconf(
                interfaces=list(links), ip_version=IPVersion.All if len(families) > 1 else version
            )
        except (OSError, RuntimeError) as error:
            raise InklessError(f"cannot start mDNS: {error}; --no-mdns runs without it") from None
        self._names: set[str] = set()

    async def start(self) -> None:
        await self._zeroconf.zeroconf.async_wait_for_start()
        if self._loopback_only and sys.platform == "linux":
            # Else we would hear, and answer, a link on which Avahi has joined the group.
            for reader in self._zeroconf.zeroconf.engine.readers:
                reader.sock.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)

    async def register(
        self, name: str, host: str, port: int, adverts: Sequence[Advert]
    ) -> Registration:
        """All of a device's services get one name, by which clients pair printer and scanner."""
        for attempt in range(1, _MAX_RENAMES + len(self._names)):
            registration = Registration(instance_name(name, attempt))
            if registration.name.lower() in self._names:
                continue
            self._names.add(registration.name.lower())
            services = [self._service(registration.name, host, port, a) for a in adverts]
            try:
                free = all(await asyncio.gather(*map(self._probe, services)))
            except BaseException:
                self._names.discard(registration.name.lower())
                raise
            if free:
                break
            self._names.discard(registration.name.lower())
        else:
            raise InklessError(f"{_MAX_RENAMES} devices on the network are already named {name!r}")
        for advert in adverts:
            services += [
                self._service(registration.name, host, port, advert, subtype)
                for subtype in advert.subtypes
            ]
        registration.services = services
        for service in services:
            await self._zeroconf.async_register_service(service, cooperating_responders=True)
        return registration

    async def withdraw(self, registration: Registration, *, goodbye: bool = True) -> None:
        """Without the goodbye of RFC 6762 §10.1, browsers list the device until its TTL ends."""
        services, registration.services = registration.services, []
        self._names.discard(registration.name.lower())
        if goodbye:
            sent = [await self._zeroconf.async_unregister_service(s) for s in services]
            await asyncio.gather(*sent)
        else:
            self._zeroconf.zeroconf.registry.async_remove(services)
        # We hear our own announcements, and would take them for another device's on a return.
        cache = self._zeroconf.zeroconf.cache
        pointers = (cache.async_get_unique(service.dns_pointer()) for service in services)
        cache.async_remove_records([pointer for pointer in pointers if pointer])

    async def close(self) -> None:
        """Says goodbye for all that is still registered."""
        await self._zeroconf.async_close()

    async def _probe(self, service: ServiceInfo) -> bool:
        try:
            await self._zeroconf.zeroconf.async_check_service(service, allow_name_change=False)
        except (NonUniqueNameException, ServiceNameAlreadyRegistered):
            return False
        return True

    def _service(
        self, name: str, host: str, port: int, advert: Advert, subtype: str = ""
    ) -> ServiceInfo:
        base = f"{advert.service_type}.local."
        service = ServiceInfo(
            f"{subtype}._sub.{base}" if subtype else base,
            f"{name}.{base}",
            port=port,
            server=f"{host}.",
            properties=encode_txt(advert.txt),
            parsed_addresses=[address.partition("%")[0] for address in self._addresses],
        )
        if subtype:
            # zeroconf's registry holds one entry, and so one PTR record, per key.
            service.key = f"{subtype}/{service.key}"
        return service


def _clip(text: str, octets: int) -> str:
    return text.encode()[:octets].decode(errors="ignore")


def _is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback
