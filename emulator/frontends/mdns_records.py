"""What a device says of itself in DNS-SD (RFC 6763), and the messages of RFC 6762 that carry it."""

import ipaddress
from collections.abc import Iterable, Iterator, Mapping, Sequence

import ifaddr
from zeroconf import DNSOutgoing, DNSQuestion, DNSRecord, ServiceInfo

from emulator.door import Advert

_MAX_LABEL_OCTETS = 63
_MAX_TXT_OCTETS = 255
_QUERY, _RESPONSE = 0x0000, 0x8400
_TYPE_ANY, _CLASS_IN = 255, 1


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
        public = [a for a in own if not is_loopback(a) and not a.lower().startswith("fe80:")]
        found += public or ["127.0.0.1"]
    return list(dict.fromkeys([a for a in found if not is_loopback(a)] or found))


def encode_txt(txt: Mapping[str, str]) -> bytes:
    """RFC 6763 §6.1: strings of at most 255 octets, in the given order."""
    entries = (_clip(f"{key}={value}", _MAX_TXT_OCTETS).encode() for key, value in txt.items())
    return b"".join(bytes([len(entry)]) + entry for entry in entries)


def instance_name(name: str, attempt: int = 1) -> str:
    """RFC 6763 Appendix D numbers a name that is taken. zeroconf would split a label at a dot."""
    suffix = f" ({attempt})" if attempt > 1 else ""
    label = "_sub_" if name == "_sub" else name.replace(".", "_")  # `_sub` marks a subtype.
    return _clip(label, _MAX_LABEL_OCTETS - len(suffix)) + suffix


class Records:
    """All of a device's services under one name, by which clients pair printer and scanner."""

    def __init__(
        self, name: str, host: str, port: int, adverts: Sequence[Advert], addresses: Sequence[str]
    ) -> None:
        def service(advert: Advert, subtype: str = "") -> ServiceInfo:
            base = f"{advert.service_type}.local."
            info = ServiceInfo(
                f"{subtype}._sub.{base}" if subtype else base,
                f"{name}.{base}",
                port=port,
                server=f"{host}.",
                properties=encode_txt(advert.txt),
                parsed_addresses=[address.partition("%")[0] for address in addresses],
            )
            if subtype:
                # zeroconf's registry holds one entry, and so one PTR record, per key.
                info.key = f"{subtype}/{info.key}"
            return info

        self.name = name
        self.target = port, f"{host}."
        self.instances = [service(advert) for advert in adverts]
        self.services = [*self.instances, *(service(a, s) for a in adverts for s in a.subtypes)]

    def probe(self) -> DNSOutgoing:
        """RFC 6762 §8.1. It asks for multicast replies, since port 5353 may be shared (§15.1)."""
        message = DNSOutgoing(_QUERY)
        for instance in self.instances:
            message.add_question(DNSQuestion(instance.name, _TYPE_ANY, _CLASS_IN))
            message.authorities.append(instance.dns_service())  # type: ignore[arg-type]
        return message

    def all(
        self, ttl: int | None = None, *, txt: bool = True, host: bool = True
    ) -> Iterator[DNSRecord]:
        """With a `ttl` of 0 they are the goodbye of RFC 6762 §10.1."""
        yield from (service.dns_pointer(ttl) for service in self.services)
        yield from (instance.dns_service(ttl) for instance in self.instances)
        if host:
            yield from self.instances[0].dns_addresses(ttl)
        if txt:
            yield from (instance.dns_text(ttl) for instance in self.instances)


def response(records: Iterable[DNSRecord]) -> DNSOutgoing:
    message = DNSOutgoing(_RESPONSE)
    for record in records:
        message.add_answer_at_time(record, 0)
    return message


def is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def _clip(text: str, octets: int) -> str:
    return text.encode()[:octets].decode(errors="ignore")
