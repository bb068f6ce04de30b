"""DNS-SD over multicast DNS (RFC 6762, RFC 6763), with no need of root, D-Bus or Avahi.

zeroconf answers queries. Probing, announcing and goodbyes are ours: its probe makes every device
of a type answer, which a fleet cannot afford, and it sees no clash that arises afterwards.
"""

import asyncio
import contextlib
import itertools
import logging
import random
import socket
import sys
from collections.abc import Callable, Coroutine, Iterable, Sequence
from typing import Any

from zeroconf import (
    DNSOutgoing,
    DNSService,
    IPVersion,
    RecordUpdate,
    RecordUpdateListener,
    Zeroconf,
)
from zeroconf.asyncio import AsyncZeroconf

from emulator.door import Advert
from emulator.frontends.mdns_records import (
    Records,
    instance_name,
    is_loopback,
    reachable_addresses,
    response,
)
from firmware_sim.errors import InklessError

log = logging.getLogger("inkless")

_IP_MULTICAST_ALL = 49  # Linux; the socket module has no name for it.
# A listener's socket holds about 90 packets, and a fleet has thousands to send.
_PACKET_S = 0.001
# RFC 6762 §8.1 and §8.3.
_PROBES, _PROBE_S = 3, 0.25
_QUICK_RENAMES, _SLOW_RENAME_S = 15, 5
_ANNOUNCE_S = 1
# zeroconf holds an answer back for up to 1.2 s, and it would undo a goodbye sent meanwhile.
_LAST_GOODBYE_S = 1.5
_CLOSING_S = 1
_GOODBYES_AT_ONCE = 16


class Responder(RecordUpdateListener):
    """Answers for every device of a daemon, on the links of the addresses that it advertises."""

    def __init__(self, listening: Sequence[str]) -> None:
        self.addresses = reachable_addresses(listening)
        heard = [*self.addresses, *filter(is_loopback, listening)]
        links = dict.fromkeys("127.0.0.1" if is_loopback(a) else a for a in heard)
        self._loopback_only = list(links) == ["127.0.0.1"]
        families = {":" in address for address in links}
        version = IPVersion.V6Only if families == {True} else IPVersion.V4Only
        try:
            self._owner = AsyncZeroconf(
                interfaces=list(links), ip_version=IPVersion.All if len(families) > 1 else version
            )
        except (OSError, RuntimeError) as error:
            raise InklessError(f"cannot start mDNS: {error}; --no-mdns runs without it") from None
        self.zeroconf = self._owner.zeroconf
        # By lower-case name: who holds it or probes for it, and what browsers may still list.
        self.claims: dict[str, Presence] = {}
        self.announced: dict[str, Records] = {}
        self._turn = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        await self.zeroconf.async_wait_for_start()
        self.zeroconf.async_add_listener(self, None)
        if self._loopback_only and sys.platform == "linux":
            # Else we would hear, and answer, a link on which Avahi has joined the group.
            for reader in self.zeroconf.engine.readers:
                reader.sock.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)

    async def send(self, message: DNSOutgoing) -> None:
        async with self._turn:
            self.zeroconf.async_send(message)
            await asyncio.sleep(_PACKET_S * len(message.packets()))

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work, name="mDNS")
        self._tasks.add(task)
        task.add_done_callback(self._reap)
        return task

    async def close(self) -> None:
        """Says goodbye for every device. The TXT records are the bulk, so they may be left."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self.zeroconf.async_remove_listener(self)
        self.zeroconf.registry.async_remove(self.zeroconf.registry.async_get_service_infos())
        devices = list(self.announced.values())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CLOSING_S):
                for txt in (False, True, False):
                    for first in range(0, len(devices), _GOODBYES_AT_ONCE):
                        some = devices[first : first + _GOODBYES_AT_ONCE]
                        await self.send(response(r for d in some for r in d.all(0, txt=txt)))
        await self._owner.async_close()

    def async_update_records(self, zc: Zeroconf, now: float, records: list[RecordUpdate]) -> None:
        """zeroconf calls this with every response on the link, ours included."""
        for update in records:
            record = update.new
            if isinstance(record, DNSService):
                # The name is followed by `_ipp._tcp.local.` or the like.
                name = record.key.rsplit(".", 4)[0]
                if presence := self.claims.get(name):
                    presence.hear(record, leaving=record.is_expired(now))

    def _reap(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and task.exception():
            log.error("a bug in Inkless ended an mDNS task", exc_info=task.exception())


class Presence:
    """One device on mDNS. `on_name` is told its instance name, and None while it has none."""

    def __init__(
        self,
        responder: Responder,
        name: str,
        host: str,
        port: int,
        adverts: Iterable[Advert],
        on_name: Callable[[str | None], None],
    ) -> None:
        self._responder = responder
        self._name, self._host, self._port = name, host, port
        self._adverts = list(adverts)
        self._on_name = on_name
        self._attempt = 1
        self._task: asyncio.Task[None] | None = None
        self._claimed: Records | None = None
        self._announced: Records | None = None
        self._contested = asyncio.Event()
        self._outranked = False
        self._settled = asyncio.Event()

    def show(self) -> None:
        if self._task is None and self._adverts:
            self._settled.clear()
            self._task = self._responder.spawn(self._hold())
            self._task.add_done_callback(lambda _: self._settled.set())

    def hide(self, *, goodbye: bool) -> None:
        """Without the goodbye of RFC 6762 §10.1, browsers list the device until its TTL ends."""
        if self._task:
            self._task.cancel()
            self._task = None
        self._release(goodbye=goodbye)

    async def settled(self) -> None:
        """Until it has been announced, unless it is hidden."""
        if self._task:
            await self._settled.wait()

    def hear(self, record: DNSService, *, leaving: bool) -> None:
        ours = self._claimed
        theirs = record.port, record.server_key
        if not ours or theirs == ours.target or all(record.key != i.key for i in ours.instances):
            return
        if leaving:
            # Its goodbye takes the PTR records that we shared, unless we speak up (§10.1).
            if ours is self._announced and record.key == ours.instances[0].key:
                self._responder.spawn(self._repeat(ours))
        else:
            # Both sides of a clash must reach the same verdict, as in RFC 6762 §8.2.
            self._outranked |= theirs > ours.target
            self._contested.set()

    async def _hold(self) -> None:
        await asyncio.sleep(random.uniform(0, _PROBE_S))
        for tried in itertools.count(1):
            if (records := self._claim()) and await self._probe(records):
                await self._defend(records)
            self._release(goodbye=True)
            self._attempt += 1
            if records and tried >= _QUICK_RENAMES:
                await asyncio.sleep(_SLOW_RENAME_S)

    def _claim(self) -> Records | None:
        responder = self._responder
        name = instance_name(self._name, self._attempt)
        if responder.claims.setdefault(name.lower(), self) is not self:
            return None
        self._claimed = Records(name, self._host, self._port, self._adverts, responder.addresses)
        return self._claimed

    async def _probe(self, records: Records) -> bool:
        """Whether nobody else answers to the name."""
        self._contested.clear()
        self._outranked = False
        for _ in range(_PROBES):
            await self._responder.send(records.probe())
            await asyncio.sleep(_PROBE_S)
            if self._contested.is_set():
                return False
        return True

    async def _defend(self, records: Records) -> None:
        """Answer to the name, until another device has the better claim (RFC 6762 §9)."""
        responder = self._responder
        for service in records.services:
            responder.zeroconf.registry.async_add(service)
        self._announced = responder.announced[records.name.lower()] = records
        self._on_name(records.name)
        while True:
            for _ in range(2):
                if self._outranked:
                    return
                await responder.send(response(records.all()))
                self._settled.set()
                await asyncio.sleep(_ANNOUNCE_S)
            if not self._contested.is_set():
                await self._contested.wait()
            # The rival has heard us by now. If it still answers, it will never yield.
            elif self._outranked or not await self._probe(records):
                return

    async def _repeat(self, records: Records) -> None:
        await asyncio.sleep(_PROBE_S)
        if records is self._claimed:
            await self._responder.send(response(records.all()))

    def _release(self, *, goodbye: bool) -> None:
        responder = self._responder
        if claimed := self._claimed:
            self._claimed = None
            del responder.claims[claimed.name.lower()]
            if claimed is self._announced:
                responder.zeroconf.registry.async_remove(claimed.services)
                self._on_name(None)
        if goodbye and (records := self._announced):
            self._announced = None
            responder.spawn(self._say_goodbye(records))

    async def _say_goodbye(self, records: Records) -> None:
        responder, name = self._responder, records.name.lower()
        for delay_s in (0, _LAST_GOODBYE_S):
            await asyncio.sleep(delay_s)
            if responder.announced.get(name) is not records:
                return  # The name is in use again.
            # After a renaming, the host's addresses still hold.
            await responder.send(response(records.all(0, host=self._task is None)))
        if responder.announced.get(name) is records:
            del responder.announced[name]
