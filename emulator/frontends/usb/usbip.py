"""The USB/IP server: devices that a host attaches over TCP. It needs no privileges."""

import asyncio
import itertools
import logging
import os
import socket
from collections import defaultdict, deque
from collections.abc import Iterable

from emulator.frontends.usb import rules
from emulator.frontends.usb import usbip_wire as wire
from emulator.frontends.usb.cable import Cable
from emulator.frontends.usb.model import Setup, Stall
from emulator.frontends.usb.usbip_wire import ProtocolError, Status, Submit, Unlink
from firmware_sim.errors import InklessError

log = logging.getLogger("inkless")

OPENING_TIMEOUT_S = 30.0
MAX_OPENING_CONNECTIONS = 512
MAX_PENDING_TRANSFERS = 4096
MAX_PENDING_BYTES = 2 * wire.MAX_TRANSFER_BYTES


async def start_usbip(cables: Iterable[Cable], host: str, port: int) -> "UsbIpServer":
    """Export the devices as 1-1, 1-2 and so on. Port 0 picks a free one."""
    server = UsbIpServer()
    for cable in cables:
        server.add(cable)
    await server.listen(host, port)
    return server


class UsbIpServer:
    """`address` and `port` are where a host on this machine reaches it."""

    def __init__(self) -> None:
        self.address = ""
        self.port = 0
        self._listener: asyncio.Server | None = None
        self._numbers: dict[Cable, int] = {}
        self._attached: dict[Cable, _Attachment] = {}
        self._clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def listen(self, host: str, port: int) -> None:
        try:
            # One address, because port 0 would give each of a name's addresses another port.
            found = await asyncio.get_running_loop().getaddrinfo(
                host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
            )
            family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            listener = socket.create_server(
                address, family=family, dualstack_ipv6=address[0] == "::"
            )
            self._listener = await asyncio.start_server(self._accept, sock=listener)
        except OSError as error:
            number = error.errno or 0
            reason = os.strerror(number) if number > 0 else error.strerror
            raise InklessError(
                f"USB/IP cannot listen on {host} port {port}: {reason}; "
                "give --usbip another port, or 0 for any free one"
            ) from None
        bound, self.port = listener.getsockname()[:2]
        self.address = "127.0.0.1" if bound in ("0.0.0.0", "::") else bound

    def add(self, cable: Cable) -> str:
        """Export a device under the lowest free bus id, which is returned."""
        taken = set(self._numbers.values())
        self._numbers.setdefault(cable, next(n for n in itertools.count(1) if n not in taken))
        return self.busid(cable)

    def remove(self, cable: Cable) -> None:
        del self._numbers[cable]
        if cable in self._attached:
            self._attached[cable].close()

    def busid(self, cable: Cable) -> str:
        return wire.busid(self._numbers[cable])

    async def close(self) -> None:
        if self._listener is not None:
            self._listener.close()
        for task, writer in self._clients.items():
            writer.transport.abort()
            task.cancel()
        await asyncio.gather(*self._clients, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) - len(self._attached) >= MAX_OPENING_CONNECTIONS:
            problem = f"at most {MAX_OPENING_CONNECTIONS} may be open without a device"
            log.warning("closed a USB/IP connection: %s", problem)
            writer.close()
            return
        task = asyncio.create_task(self._serve(reader, writer), name="USB/IP client")
        self._clients[task] = writer
        task.add_done_callback(self._clients.pop)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            async with asyncio.timeout(OPENING_TIMEOUT_S):
                operation = wire.decode_opening(await reader.readexactly(wire.OPENING.size))
                if operation is wire.Operation.LIST:
                    plugged = {n: c.descriptors for c, n in self._numbers.items() if c.plugged}
                    writer.write(wire.encode_list(plugged))
                    return
                busid = (await reader.readexactly(wire.BUSID_BYTES)).partition(b"\0")[0]
            await self._import(busid.decode("latin-1"), reader, writer)
        except ProtocolError as error:
            log.warning("closed a USB/IP connection: %s", error)
        except (asyncio.IncompleteReadError, OSError):
            pass  # That is how a host detaches.
        finally:
            writer.close()

    async def _import(
        self, busid: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        cable = next((c for c in self._numbers if self.busid(c) == busid and c.plugged), None)
        if cable is None:
            writer.write(wire.encode_import_refusal(wire.ImportStatus.NO_DEVICE))
            return
        if cable in self._attached and not self._attached[cable].closed:
            writer.write(wire.encode_import_refusal(wire.ImportStatus.BUSY))
            return
        connection = writer.get_extra_info("socket")
        # Without this, a host that loses power would hold the device for ever.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        # asyncio sets this only on sockets whose protocol number it knows.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        writer.write(wire.encode_import(self._numbers[cable], cable.descriptors))
        attachment = self._attached[cable] = _Attachment(cable, writer)
        try:
            await attachment.serve(reader)
        except ProtocolError as error:
            cable.station.note(rules.BAD_USBIP(str(error)))
        finally:
            attachment.close()
            if self._attached.get(cable) is attachment:
                del self._attached[cable]


class _Attachment:
    """One host's use of one device. Transfers wait in a queue per endpoint until they can end."""

    def __init__(self, cable: Cable, writer: asyncio.StreamWriter) -> None:
        self.closed = False
        self._writer = writer
        self._queues: defaultdict[int, deque[tuple[Submit, bytes]]] = defaultdict(deque)
        self._pending_bytes = 0
        self._link = cable.attach(self._complete_transfers)
        self._unwatch = cable.watch(self.close)

    async def serve(self, reader: asyncio.StreamReader) -> None:
        while True:
            command = wire.decode_command(await reader.readexactly(wire.COMMAND_BYTES))
            data = b""
            if isinstance(command, Submit):
                self._check_room(command)
                if not command.is_in:
                    data = await reader.readexactly(command.length)
            if self.closed:
                return
            if isinstance(command, Unlink):
                self._unlink(command)
            elif command.is_control:
                self._control(command)
            else:
                self._queues[command.address].append((command, data))
                self._pending_bytes += len(data)
            self._complete_transfers()
            await self._writer.drain()

    def close(self) -> None:
        """To the host, the end of the connection is the unplug."""
        if not self.closed:
            self.closed = True
            self._queues.clear()
            self._unwatch()
            self._link.close()
            self._writer.transport.abort()

    def _check_room(self, submit: Submit) -> None:
        # We cannot just stop reading: the unlink that would free the host comes the same way.
        if sum(map(len, self._queues.values())) >= MAX_PENDING_TRANSFERS:
            raise ProtocolError(f"more than {MAX_PENDING_TRANSFERS} transfers are pending")
        if not submit.is_in and self._pending_bytes + submit.length > MAX_PENDING_BYTES:
            raise ProtocolError(f"more than {MAX_PENDING_BYTES} bytes are pending")

    def _control(self, submit: Submit) -> None:
        try:
            data = self._link.control(Setup.decode(submit.setup))
        except Stall:
            self._complete(submit, Status.STALL)
        else:
            self._complete(submit, Status.OK, data[: submit.length] if submit.is_in else b"")

    def _unlink(self, unlink: Unlink) -> None:
        """It names no endpoint. Its victim must never complete, or Linux drops the device."""
        status = Status.OK
        for queue in self._queues.values():
            for entry in [entry for entry in queue if entry[0].seqnum == unlink.victim]:
                queue.remove(entry)
                self._pending_bytes -= len(entry[1])
                status = Status.UNLINKED
        self._writer.write(wire.encode_unlinked(unlink, status))

    def _complete_transfers(self) -> None:
        for queue in self._queues.values():
            while queue and self._try_transfer(*queue[0]):
                self._pending_bytes -= len(queue.popleft()[1])

    def _try_transfer(self, submit: Submit, data: bytes) -> bool:
        try:
            pipe = self._link.pipe(self._link.device.setting_at(submit.address))
        except Stall:
            self._complete(submit, Status.STALL)
            return True
        if submit.is_in and pipe.can_take:
            self._complete(submit, Status.OK, pipe.take(submit.length))
            return True
        if not submit.is_in and pipe.can_put:
            pipe.put(data)
            self._complete(submit, Status.OK)
            return True
        return False

    def _complete(self, submit: Submit, status: Status, data: bytes = b"") -> None:
        if not self._writer.is_closing():
            self._writer.write(wire.encode_completion(submit, status, data))
