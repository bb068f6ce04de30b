"""A device inside the test's own process."""

import asyncio
import os
import tempfile
import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from emulator.addresses import Addresses
from emulator.daemon import Daemon
from emulator.faults.registry import make_fault, parse_fault
from emulator.options import Options
from emulator.testing.async_client import AsyncClient
from emulator.testing.client import Client
from firmware_sim.chassis import Speed
from firmware_sim.profile import Profile, load_profile


class Device:
    """`with` gives a `Client` of a running device, and `async with` an `AsyncClient`.

    It listens on loopback at a free port, with mDNS off. It has a thread and an event loop of its
    own, so the client under test may block. The arguments are the flags of `inkless serve`;
    without `state`, jobs go to a temporary folder that is deleted at the end.
    """

    def __init__(
        self,
        profile: str | os.PathLike[str] | Profile = "office-mfp",
        settings: Mapping[str, object] | Iterable[str] = (),
        *,
        faults: Iterable[str | Mapping[str, Any]] = (),
        paper: Iterable[str | os.PathLike[str]] = (),
        speed: str = "instant",
        seed: int = 0,
        strict: bool = False,
        port: int = 0,
        usbip: int | None = None,
        state: str | os.PathLike[str] | None = None,
    ) -> None:
        if isinstance(profile, Profile):
            if settings:
                raise TypeError("give the settings to load_profile, or name the profile here")
            self._profile, self._label = profile, profile.device.model
        else:
            named = profile if isinstance(profile, str) else Path(profile)
            self._profile = load_profile(named, _many(settings))
            self._label = Path(profile).stem
        self._state = state
        self._options = Options(
            state=Path(),
            port=port,
            mdns=False,
            speed=Speed(speed),
            seed=seed,
            strict=strict,
            paper=tuple(map(Path, _many(paper))),
            faults=tuple(
                parse_fault(fault) if isinstance(fault, str) else make_fault(fault)
                for fault in ([faults] if isinstance(faults, Mapping) else _many(faults))
            ),
            usbip_port=usbip,
        )
        self._running: list[tuple[threading.Thread, Future[None]]] = []

    def __enter__(self) -> Client:
        try:
            addresses = self._start().result()
        except BaseException:
            self._stop()
            raise
        client = Client(addresses.url)
        client.addresses = addresses
        return client

    def __exit__(self, *_: object) -> None:
        self._stop()

    async def __aenter__(self) -> AsyncClient:
        try:
            addresses = await asyncio.wrap_future(self._start())
        except BaseException:
            self._stop()
            raise
        client = AsyncClient(addresses.url)
        client._client.addresses = addresses
        return client

    async def __aexit__(self, *_: object) -> None:
        await asyncio.to_thread(self._stop)

    def _start(self) -> Future[Addresses]:
        ready: Future[Addresses] = Future()
        ready.set_running_or_notify_cancel()
        stop: Future[None] = Future()

        def run() -> None:
            try:
                asyncio.run(self._serve(ready, stop))
            except BaseException as error:
                if ready.done():
                    raise
                ready.set_exception(error)

        thread = threading.Thread(target=run, name=f"inkless {self._label}", daemon=True)
        self._running.append((thread, stop))
        thread.start()
        return ready

    def _stop(self) -> None:
        thread, stop = self._running.pop()
        stop.set_result(None)
        thread.join()

    async def _serve(self, ready: Future[Addresses], stop: Future[None]) -> None:
        with (
            tempfile.TemporaryDirectory(prefix="inkless-")
            if self._state is None
            else nullcontext(self._state)
        ) as state:
            async with Daemon(replace(self._options, state=Path(state))) as daemon:
                site = await daemon.add(self._profile, self._label)
                ready.set_result(site.addresses())
                await asyncio.wrap_future(stop)


def _many(given: Any) -> Any:
    """One string or path stands for a list of one, and never for its letters."""
    return [given] if isinstance(given, str | os.PathLike) else given
