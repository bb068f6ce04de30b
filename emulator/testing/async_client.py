"""`Client` for asyncio: the same methods, awaited."""

import asyncio
import functools
import ssl
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from typing import Any, Concatenate, ParamSpec, TypeVar

from emulator.addresses import Addresses
from emulator.testing.client import Client

P = ParamSpec("P")
T = TypeVar("T")


def _awaited(
    method: Callable[Concatenate[Client, P], T],
) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def call(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await asyncio.to_thread(method, self._client, *args, **kwargs)

    functools.update_wrapper(call, method)
    return call


class AsyncClient:
    """As `Client`. Each call waits in a thread, so the caller's event loop keeps running."""

    def __init__(
        self, url: str, token: str | None = None, *, tls: ssl.SSLContext | None = None
    ) -> None:
        self._client = Client(url, token, tls=tls)
        self.url = self._client.url

    @property
    def addresses(self) -> Addresses:
        """For a remote device the first use blocks for one request; `info` never does."""
        return self._client.addresses

    info = _awaited(Client.info)
    devices = _awaited(Client.devices)
    add_device = _awaited(Client.add_device)
    remove_device = _awaited(Client.remove_device)
    reset = _awaited(Client.reset)
    jobs = _awaited(Client.jobs)
    job = _awaited(Client.job)
    wait_for_job = _awaited(Client.wait_for_job)
    side = _awaited(Client.side)
    sheets = _awaited(Client.sheets)
    document = _awaited(Client.document)
    stack_pdf = _awaited(Client.stack_pdf)
    findings = _awaited(Client.findings)
    print_file = _awaited(Client.print_file)
    print_test_page = _awaited(Client.print_test_page)
    scan = _awaited(Client.scan)
    change_printer = _awaited(Client.change_printer)
    load_feeder = _awaited(Client.load_feeder)
    load_platen = _awaited(Client.load_platen)
    empty_feeder = _awaited(Client.empty_feeder)
    empty_platen = _awaited(Client.empty_platen)
    move_to_feeder = _awaited(Client.move_to_feeder)
    add_fault = _awaited(Client.add_fault)
    faults = _awaited(Client.faults)
    remove_fault = _awaited(Client.remove_fault)
    clear_faults = _awaited(Client.clear_faults)
    journal = _awaited(Client.journal)
    wait_for_exchange = _awaited(Client.wait_for_exchange)
    unplug = _awaited(Client.unplug)
    plug = _awaited(Client.plug)

    @asynccontextmanager
    async def fault(self, name: str, /, **parameters: object) -> AsyncIterator[int]:
        """A fault that is armed for the length of an `async with` block."""
        fault_id = await self.add_fault(name, **parameters)
        try:
            yield fault_id
        finally:
            await self.remove_fault(fault_id)
