"""Devices for tests: start one in this process, or talk to one that runs elsewhere.

    with Device("mono-laser") as printer:
        my_client.print("letter.pwg", printer.addresses.ipp)
        assert_clean(printer.wait_for_job())

Names load on first use, because every pytest run imports this package for its plugin.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emulator.testing.assertions import assert_clean, assert_finding, assert_same_image
    from emulator.testing.async_client import AsyncClient
    from emulator.testing.client import Client, SheetImages
    from emulator.testing.connection import ControlError
    from emulator.testing.device import Device
    from firmware_sim.testpage import assert_test_pages

__all__ = [
    "AsyncClient",
    "Client",
    "ControlError",
    "Device",
    "SheetImages",
    "assert_clean",
    "assert_finding",
    "assert_same_image",
    "assert_test_pages",
]

_HOMES = {
    "AsyncClient": "emulator.testing.async_client",
    "Client": "emulator.testing.client",
    "ControlError": "emulator.testing.connection",
    "Device": "emulator.testing.device",
    "SheetImages": "emulator.testing.client",
    "assert_clean": "emulator.testing.assertions",
    "assert_finding": "emulator.testing.assertions",
    "assert_same_image": "emulator.testing.assertions",
    "assert_test_pages": "firmware_sim.testpage",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)
